"""Durations may carry a unit, and nothing follows from a rounded one."""

import pytest
from attrs import evolve
from typer.testing import CliRunner

import hybrid
from cases.errors import InputWarning
from cases.readers import read_case
from cases.roundings import meant_step
from cli.main import app
from tests.readers.conftest import SMALL, faults_of

FED = """\
start: 2025-03-10 00:00
end: 2025-03-10 12:00
step: 0.166667
sources: {feed: {rate: 10}}
tanks: {A: {capacity: 500}}
outlets: {pipe: {price: 3}}
lines: {feed -> A: {}, A -> pipe: {max_rate: 100, running: true}}
"""


@pytest.mark.parametrize(
    ("text", "hours"),
    [
        *((text, 1 / 3) for text in ("20 min", "20min", "0:20", "00:20:00", "1/3", "1200 s", "0.333333", "0h20")),
        *((text, 1.5) for text in ("1:30", "1 h 30 min", "1h30", "1.5 Hours", "'1,5 h'", "1 1/2", "90 minutes")),
        *((text, 36) for text in ("36:00", "1.5 d", "1 day 12 h", "1 days 12:00:00", "036")),
    ],
)
def test_any_duration_may_be_written_with_units_or_as_a_clock(write, text, hours):
    changes = (
        ("settle: 2", f"settle: {text}, analysis: {text}"),
        ("max_rate: 60", f"min_rate: 1, max_rate: 6, min_run: {text}"),
    )
    case = read_case(write(f"{SMALL}step: {text}", *changes))
    gasoline = case.products["gasoline"]
    assert {case.step, gasoline.settle, gasoline.analysis, case.lines["B -> pipe"].min_run} == {hours}


@pytest.mark.parametrize("text", ["1:75", "20 m3", "30 min 1 h", "2 weeks", "1/0", "-20 min", "8:00 PM", "1e999 h"])
def test_what_is_no_duration_is_refused(write, text):
    [fault] = faults_of(write(SMALL, ("settle: 2", f"settle: {text}")))
    assert "90 min or 1:30" in fault


def test_only_a_duration_may_be_written_as_one(write):
    assert "not a number" in faults_of(write(SMALL, ("capacity: 900", "capacity: 1:30")))[0]


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        *((typed, 1 / 3) for typed in (0.33, 0.333, 0.333333, 0.3333333432674408, 0.333333333333333, 1 / 3)),
        *((typed, 2 / 3) for typed in (0.67, 0.6666, 0.666667)),
        (0.0833, 1 / 12),
        (0.017, 1 / 60),
        (0.142857, 1 / 7),
        (0.008333, 1 / 120),
        *((exact, exact) for exact in (0.3, 0.35, 0.08, 0.125, 0.7, 0.001, 1.25, 5.0, 0.34)),
    ],
)
def test_a_step_is_the_fraction_that_was_meant(typed, meant):
    assert meant_step(typed) == meant


def test_a_rounded_step_has_a_schedule(write):
    assert hybrid.solve(read_case(write(FED)), work_limit=2, workers=1).profit == pytest.approx(12 * 10 * 3)


def test_a_rounded_wait_is_whole_steps_and_the_caller_is_told(write):
    with pytest.warns(InputWarning, match="settle: 0.67 h is taken for a rounding of 40 min"):
        assert (
            read_case(write(SMALL + "step: 20 min", ("settle: 2", "settle: 0.67"))).products["gasoline"].settle == 2 / 3
        )
    assert read_case(write(SMALL, ("settle: 2", "settle: 0.67"))).products["gasoline"].settle == 0.67


def test_a_rounded_step_from_python_is_the_fraction_too(write):
    assert evolve(read_case(write(FED)), step=0.166667).step == 1 / 6


@pytest.mark.parametrize(
    ("flag", "text", "value"),
    [("shortest_run", "20 min", 1 / 3), ("freeze", "1:30", 1.5), ("time_limit", "2 min", 120), ("time_limit", "5", 5)],
)
def test_options_take_durations(monkeypatch, flag, text, value):
    given = {}
    monkeypatch.setattr("cli.solve_command._solve", lambda case, out, start, settings, *_: given.update(settings) or 0)
    assert CliRunner().invoke(app, ["solve", "swing", f"--{flag.replace('_', '-')}", text]).exit_code == 0
    assert given[flag] == value


def test_a_time_limit_of_minutes_or_hours_is_refused():
    assert CliRunner().invoke(app, ["solve", "swing", "--time-limit", "1:30"]).exit_code == 2
