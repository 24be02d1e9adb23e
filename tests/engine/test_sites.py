"""Whole sites, solved by the default method under a work limit, and the modelling that they depend on."""

import threading
from random import Random

import numpy as np
import pytest

import hybrid
from cases.plant import Plant
from cases.readers import case_from_data
from cases.solving.grid import idle
from cases.solving.part_slots import in_parts_of_slots
from cases.solving.problem import Problem
from cases.solving.sections import sections
from hybrid.search.improvement.batches import drawn_batch, flowing_with
from hybrid.search.transfers import to_transfers

DAY = {"format": 1, "start": "2025-03-10 00:00", "end": "2025-03-11 00:00"}


def column_in_campaigns():
    """One column makes either of two solvents, and both orders need a campaign."""

    def order(product):
        late = {"during": "2025-03-10 20:00 to 2025-03-11 00:00", "min": 150, "max": 150}
        return {"product": product, "price": 9, "orders": [late]}

    mode = {
        "min_rate": 20,
        "max_rate": 50,
        "optional": True,
        "outputs": {"top": {"yield": 0.5}, "rest": {"yield": 0.5}},
    }
    lines = {}
    for name in "light", "heavy":
        lines[f"feed -> {name}-mode"] = {"min_rate": 20, "min_run": 2}
        lines |= {f"{name}-mode.top -> {name}-tank": {}, f"{name}-mode.rest -> slop": {}}
        lines[f"{name}-tank -> {name}-trucks"] = {"max_rate": 100}
    return case_from_data(
        DAY
        | {
            "products": {"light": {"settle": 1}, "heavy": {"settle": 1}},
            "tanks": {"feed": {"capacity": 900, "volume": 900}}
            | {f"{name}-tank": {"product": name, "capacity": 200} for name in ("light", "heavy")},
            "units": {"light-mode": mode, "heavy-mode": mode},
            "outlets": {"slop": {}, "light-trucks": order("light"), "heavy-trucks": order("heavy")},
            "lines": lines,
            "equipment": {"column": {"users": ["feed -> light-mode", "feed -> heavy-mode"], "changeover": 3}},
        }
    )


def places(problem, *names):
    return [problem.plant.link[name].index for name in names]


LIGHT = "feed -> light-mode", "light-mode.top -> light-tank", "light-mode.rest -> slop"
HEAVY = tuple(name.replace("light", "heavy") for name in LIGHT)


@pytest.mark.parametrize(
    ("name", "steps", "least"),
    [("recap-1", 16, 2_200_000), ("busy-jetty", 8, 2_150_000), ("blend-shop", 10, 1_400_000)],
)
def test_a_week_a_port_and_a_blend_shop_earn_their_floor(name, steps, least):
    case, enough = hybrid.read_case(name), threading.Event()

    def watch(progress):
        if progress.bound is not None and (progress.profit or 0) >= least:
            enough.set()

    result = hybrid.solve(case, work_limit=steps, explain=False, progress=watch, cancel=enough)
    verdict = hybrid.check(case, result.schedule)
    assert verdict.valid
    assert least <= verdict.profit <= result.bound


def test_two_blenders_on_shared_components_get_a_schedule():
    case, valid = hybrid.read_case("two-blenders"), threading.Event()
    result = hybrid.solve(
        case, work_limit=30, explain=False, cancel=valid, progress=lambda p: p.schedule and valid.set()
    )
    assert hybrid.check(case, result.schedule).valid


def test_a_run_into_its_deadline_returns_a_valid_schedule_and_says_why_it_stopped():
    case = hybrid.read_case("marine-terminal")
    result = hybrid.solve(case, time_limit=6, patience=1000, diversifications=1000)
    assert result.stop is hybrid.Stop.TIME_LIMIT
    assert hybrid.check(case, result.schedule).profit == pytest.approx(result.profit)
    assert result.profit > 0


def test_a_column_in_campaigns_is_lined_up_with_all_its_lines_and_fills_both_orders():
    case = column_in_campaigns()
    [section] = sections(Problem(Plant(case)))
    assert set(section.junctions) == {"light-mode", "heavy-mode"}
    assert hybrid.solve(case, work_limit=4, explain=False).profit == pytest.approx(2 * 150 * 9)


def test_a_train_stops_within_its_slot_to_leave_the_changeover():
    problem = Problem(Plant(column_in_campaigns()))
    flows = idle(problem, np.array([0.0, 10.0, 20.0, 24.0]))
    for slot, train in enumerate((LIGHT, HEAVY)):
        flows.on[places(problem, *train), slot] = True
        flows.volume[places(problem, *train), slot] = 300, 150, 150
    transfers = to_transfers(problem, in_parts_of_slots(problem, flows, np.ones(len(problem.links), dtype=bool)))
    hours = {transfer.line: (transfer.start, transfer.end) for transfer in transfers}
    assert hours == dict.fromkeys(LIGHT, pytest.approx((0, 7))) | dict.fromkeys(HEAVY, pytest.approx((10, 20)))


def test_a_batch_holds_the_feed_and_every_output_of_its_unit():
    problem = Problem(Plant(column_in_campaigns()))
    light, on = places(problem, *LIGHT), idle(problem, problem.events).on
    for line in light:
        assert sorted(drawn_batch(problem, on, np.ones(len(on), dtype=bool), line, Random(0))) == sorted(light)
    on[light, 0] = on[places(problem, *HEAVY), 1] = True
    assert sorted(flowing_with(problem, on, light[1], 0)) == sorted(light)
