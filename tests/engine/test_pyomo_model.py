"""The LP stage's Pyomo model, as a run uses it and as a user does."""

import io
import re

import highspy
import numpy as np
import pyomo.environ as pyomo
import pytest
from attrs import evolve

import hybrid
from benchmarks.generator.plants import small_plant
from cases.plant import Plant
from cases.solving.budget import Budget
from cases.solving.grid import frame_around
from cases.solving.mixing import mix
from cases.solving.problem import Problem
from hybrid.search.transfers import to_flows
from lp_stage.pyomo import link
from lp_stage.pyomo.model import pyomo_model
from lp_stage.solver import highs
from lp_stage.solver.units import Units
from lp_stage.stage import linearised
from tests.engine.pools import TWO_MARKETS
from tests.processes import ROOT

SMALL = ["swing", "heel", "two-boosters", "vapour-pressure"]


@pytest.fixture(scope="module", params=[*SMALL, 0, 1, 2, 3, 4, 5])
def solved(request):
    """A case and a valid schedule: small bundled ones, and generated plants of several shapes."""
    if request.param not in SMALL:
        return small_plant(request.param)
    case = hybrid.read_case(request.param)
    return case, hybrid.solve(case, work_limit=8, explain=False).schedule


@pytest.fixture(autouse=True)
def _free_highs_threads():
    """Pyomo's own link leaves a pool of threads behind, and HiGHS then refuses other tests' settings."""
    yield
    highspy.Highs.resetGlobalScheduler(True)


@pytest.fixture(scope="module")
def pooled():
    return hybrid.solve(TWO_MARKETS, work_limit=20, explain=False)


def optimised(model):
    assert pyomo.check_optimal_termination(pyomo.SolverFactory("appsi_highs").solve(model))
    return pyomo.value(model.profit)


def total(model, line):
    return sum(model.volume[line, slot] for slot in model.slots)


def test_the_model_is_loaded_with_the_schedule(solved):
    case, schedule = solved
    model = hybrid.lp_model(case, schedule)
    assert pyomo.value(model.profit) == pytest.approx(hybrid.check(case, schedule).profit, rel=1e-6)
    for line in model.lines:
        moved = sum(transfer.volume for transfer in schedule.transfers if transfer.line == line)
        assert pyomo.value(total(model, line)) == pytest.approx(moved, abs=1e-4)
    assert min(row.slack() for row in model.component_data_objects(pyomo.Constraint)) > -0.05


def test_solving_it_gives_a_valid_schedule_that_earns_no_less(solved):
    case, schedule = solved
    model, before = hybrid.lp_model(case, schedule), hybrid.check(case, schedule).profit
    assert optimised(model) >= before - 1e-6 * abs(before)
    verdict = hybrid.check(case, hybrid.lp_schedule(model))
    assert verdict.valid and verdict.profit >= before - 0.005 * abs(before)


def test_pyomo_and_the_screening_on_highs_agree(solved):
    case, schedule = solved
    problem = Problem(Plant(case))
    flows = to_flows(problem, schedule)
    slots = linearised(problem, frame_around(problem, flows, reach=0.0 if case.step else np.inf), mix(problem, flows))
    screened, model = highs.solve_lp(slots.program, Budget()).objective, pyomo_model(slots)[0]
    assert link.solve(model, Budget(), slots.program.units)
    assert pyomo.value(model.profit) == pytest.approx(screened, rel=1e-7)
    assert optimised(model) == pytest.approx(screened, rel=1e-7)


@pytest.mark.parametrize("name", SMALL)
def test_a_run_returns_the_schedule_that_its_pyomo_model_gave(name):
    heard = []
    result = hybrid.solve(hybrid.read_case(name), work_limit=8, explain=False, progress=heard.append)
    last = [progress for progress in heard if progress.schedule][-1]
    assert (last.stage, last.schedule) == ("pyomo", result.schedule)


def test_rules_have_their_names_and_duals_by_either_link(pooled):
    model = hybrid.lp_model(TWO_MARKETS, pooled.schedule)
    model.pprint(text := io.StringIO())
    assert all(f"{rule} : Size" in text.getvalue() for rule in ("supply", "balance", "intake_max", "quality"))
    before = optimised(model)
    row = model.intake_max["premium", 0]
    dual = model.dual[row]
    assert link.solve(model, Budget(), Units())
    assert model.dual[row] == pytest.approx(dual) and dual > 0
    row.set_value(row.body <= row.upper + 1)
    assert optimised(model) - before == pytest.approx(dual)


def test_a_users_constraint_holds_after_mixing_is_made_exact(pooled):
    model = hybrid.lp_model(TWO_MARKETS, pooled.schedule)
    model.sour = pyomo.Constraint(expr=total(model, "sour -> pool") >= 20)
    model.regular = pyomo.Constraint(expr=total(model, "pool -> regular") >= 30)
    optimised(model)
    schedule = hybrid.lp_schedule(model)
    moved = {transfer.line: transfer.volume for transfer in schedule.transfers}
    assert hybrid.check(TWO_MARKETS, schedule).valid
    assert moved["sour -> pool"] >= 20 - 1e-6 and moved["pool -> regular"] >= 30 - 1e-6


def test_a_users_objective_is_followed(pooled):
    model = hybrid.lp_model(TWO_MARKETS, pooled.schedule)
    model.profit.deactivate()
    model.least = pyomo.Objective(expr=total(model, "sweet -> pool") + total(model, "middling -> header"))
    optimised(model)
    assert hybrid.lp_schedule(model).profit < pooled.profit


def test_values_that_break_a_rule_are_refused_with_the_rule():
    case = hybrid.read_case("swing")
    model = hybrid.lp_model(case, hybrid.solve(case, work_limit=8, explain=False).schedule)
    for volume in model.volume.values():
        volume.set_value(volume.value / 2, skip_validation=True)
    with pytest.raises(hybrid.ScheduleError, match="R4"):
        hybrid.lp_schedule(model)


def test_a_constraint_that_was_never_met_is_named(pooled):
    model = hybrid.lp_model(TWO_MARKETS, pooled.schedule)
    model.too_much = pyomo.Constraint(expr=total(model, "header -> premium") >= 1000)
    with pytest.raises(hybrid.ScheduleError, match="too_much"):
        hybrid.lp_schedule(model)


def test_a_solution_far_from_the_tangent_reads_back_no_worse_than_the_schedule(pooled):
    model = hybrid.lp_model(TWO_MARKETS, pooled.schedule)
    model.del_component("dual")
    for line, volume in {"sweet -> pool": 0, "sour -> pool": 200, "pool -> header": 200, "pool -> regular": 0}.items():
        model.volume[line, 0].value = volume
    model.volume["middling -> header", 0].value, model.volume["header -> premium", 0].value = 0, 200
    assert hybrid.lp_schedule(model).profit >= pooled.profit * (1 - 1e-3)


def test_a_spec_that_the_users_constraints_cannot_meet_is_named(pooled):
    model = hybrid.lp_model(TWO_MARKETS, pooled.schedule)
    model.quality.deactivate()
    model.sour = pyomo.Constraint(expr=total(model, "sour -> pool") >= 250)
    optimised(model)
    with pytest.raises(hybrid.ScheduleError, match=r"(?s)exact mixing.*sulfur"):
        hybrid.lp_schedule(model)


def test_a_lineup_on_an_unknown_line_and_a_strangers_model_are_refused(pooled):
    stray = evolve(pooled.schedule, transfers=[hybrid.Transfer("sour", "premium", 0, 1, 5)])
    with pytest.raises(hybrid.ScheduleError, match="sour -> premium"):
        hybrid.lp_model(TWO_MARKETS, stray)
    with pytest.raises(hybrid.ScheduleError, match="lp_model"):
        hybrid.lp_schedule(pyomo.ConcreteModel())


def test_the_example_in_the_manual_runs():
    names = {}
    exec(re.search(r"```python\n(.*?)```", (ROOT / "docs/pyomo.md").read_text(encoding="utf-8"), re.DOTALL)[1], names)
    case, before, after = names["case"], names["result"].schedule, names["schedule"]
    assert hybrid.check(case, after).valid
    assert after.profit < before.profit
