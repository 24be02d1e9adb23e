"""The LP that is kept alive must say what a fresh one says, and annealing on it must find real gains."""

import math
from concurrent.futures import ThreadPoolExecutor
from functools import wraps
from unittest.mock import patch

import highspy
import numpy as np
import pytest
from attrs import evolve

from benchmarks.generator.plants import generate_plant
from cases.plant import Plant
from cases.solving.budget import Budget
from cases.solving.edits import slots_in
from cases.solving.grid import frame_around, without_idle_events
from cases.solving.problem import Problem
from cases.solving.sections import sections
from hybrid.search.evaluator import Evaluator
from hybrid.search.improvement.neighbourhoods import anneal_runs
from hybrid.search.improvement.neighbourhoods.interface import Step
from hybrid.search.improvement.run_edits import RunEdits
from hybrid.search.settings import Annealing
from hybrid.search.transfers import to_flows
from lp_stage.screen.lineups import Screen
from lp_stage.screen.live import LiveProgram
from lp_stage.solver import highs
from lp_stage.solver.aggregation import aggregated
from lp_stage.solver.program import Program
from lp_stage.solver.units import Units
from lp_stage.stage import optimise
from tests.engine.test_steps import TWO_DAYS, filling


def on_a_worker(test):
    @wraps(test)
    def run(**arguments):
        with ThreadPoolExecutor(1) as worker:
            worker.submit(highs.on_this_thread()(test), **arguments).result()

    return run


def workshop(seed, units=None):
    """Machines with a set-up cost and a least load, whose output passes down a chain of equations."""
    rng, program, every = np.random.default_rng(seed), Program(units), np.ones(12, dtype=bool)
    on = program.variables("on", (12,), upper=1, integer=True)
    paid = program.variables("paid", (12,), upper=1, profit=-rng.uniform(5, 60, 12), sized=False)
    made, packed = (program.variables(name, (12,), upper=50) for name in ("made", "packed"))
    sold = program.variables("sold", (12,), upper=30, profit=rng.uniform(1, 9, 12))
    program.rows("paid", every, [(1, paid), (-1, on)], lower=0)
    program.rows("most", every, [(1, made), (-40, on)], upper=0)
    program.rows("least", every, [(1, made), (1, np.roll(made, 1)), (-15, on)], lower=0)
    program.rows("packed", every, [(1, packed), (-0.8, made)], 1, 1)
    program.rows("sold", every, [(2, sold), (-2, packed)], 0, 0)
    program.row("never_both", [(1, on[:2])], upper=1)
    for weights in rng.uniform(0, 1, (6, 12)):
        program.row("shared", [(weights, made)], upper=45)
    return program, on, paid


@pytest.mark.parametrize("seed", range(3))
def test_an_aggregated_program_is_smaller_and_has_the_same_optimum(seed):
    program, on, _ = workshop(seed)
    whole = program.matrix()
    small = aggregated(whole, on)
    best, found = (highs.solve(program, Budget(), part=each) for each in (whole, small.matrix))
    values = small.scale @ found.values[small.matrix.columns] + small.shift
    assert len(small.matrix.columns) == len(whole.columns) - 24
    assert whole.profit @ values + whole.offset == pytest.approx(best.objective) == found.objective
    sums = whole.entries @ values
    assert sums.clip(whole.row_lower, whole.row_upper) == pytest.approx(sums, abs=1e-7)


@pytest.mark.parametrize(("seed", "units"), [(0, None), (1, None), (2, Units(volume=0.25, price=8))])
@on_a_worker
def test_a_live_program_gives_the_profit_of_a_fresh_one_unless_that_falls_short(seed, units):
    program, on, paid = workshop(seed, units)
    live, rng = LiveProgram(program.matrix(), on, paid, Budget()), np.random.default_rng(seed)
    kept, outcomes = np.zeros(12), set()
    profit = live.profit(kept)
    live.keep()
    for _ in range(120):
        tried, to_beat = np.abs(kept - (rng.random(12) < 0.15)), profit - rng.exponential(15)
        program.lower[on] = program.upper[on] = tried
        fresh, found = highs.solve(program, Budget()).objective, live.profit(tried, to_beat)
        assert found == (pytest.approx(fresh, abs=0.02) if fresh >= to_beat else -math.inf)
        outcomes.add((fresh > -math.inf, found > -math.inf))
        if found > -math.inf:
            values = program.lower.copy()
            live.write(values)
            values[on] = values[paid] = tried
            assert program.profit @ values == pytest.approx(found, abs=0.02)
            kept, profit = tried, found
            live.keep()
    assert len(outcomes) == 3


@on_a_worker
def test_what_has_fallen_short_once_is_refused_again_with_no_solve():
    program, on, paid = workshop(0)
    live, some = LiveProgram(program.matrix(), on, paid, Budget()), np.arange(12) % 4 == 0
    profit = live.profit(1.0 * some)
    live.keep()
    assert live.profit(np.zeros(12), profit - 1) == -math.inf
    with patch.object(highspy.Highs, "run") as run:
        assert live.profit(np.zeros(12), profit - 1) == -math.inf
    run.assert_not_called()


def a_window_of(shape):
    case, known = generate_plant(shape, 1, days=9, tanks=7)
    problem = Problem(Plant(case))
    flows = without_idle_events(problem, optimise(problem, to_flows(problem, known), Budget()).flows)
    live = flows.times[len(flows.times) // 6], flows.times[len(flows.times) // 2]
    section, inside = sections(problem)[0], slots_in(flows.times, live)
    frame = frame_around(problem, flows, free=np.outer(section.lines, inside), reach=math.inf, frozen=~inside)
    return problem, frame, live, RunEdits(problem, frame, section.tanks, seed=0, settings=Annealing())


@pytest.mark.parametrize("shape", ["daytanks", "terminal"])
@on_a_worker
def test_with_no_blends_the_screen_prices_an_edit_as_the_lp_stage_does(shape):
    problem, frame, live, edits = a_window_of(shape)
    screen = Screen(problem, frame, Budget())
    offset, changes = optimise(problem, frame.flows, Budget(), live=live).objective - screen.objective(edits.on), 0
    screen.keep()
    while changes < 6:
        on = edits.drawn()
        if (on != edits.on).any() and (objective := screen.objective(on)) > -math.inf:
            exact = optimise(problem, screen.flows(on), Budget(), live=live)
            # Slots that have shrunk to nothing are gone, which can only save runs or free an event.
            assert exact.feasible and exact.objective >= objective + offset - problem.run_penalty
            changes += 1


@pytest.mark.parametrize("shape", ["batch", "crude", "spheres", "ship-terminal"])
def test_edits_differ_and_keep_to_the_frame(shape):
    _, frame, _, edits = a_window_of(shape)
    drawn = [edits.drawn() for _ in range(300)]
    assert all((on == edits.on)[~frame.free].all() for on in drawn)
    assert len({edits.key(on) for on in drawn}) > 100


def annealed(problem, centre):
    evaluator, rng = Evaluator.set_up(problem, Budget()), np.random.default_rng(0)
    step = Step(evaluator, centre, centre, evaluator.sections[0], 32, (), rng, Budget(repeatable=True))
    return anneal_runs.search(step).candidate


@on_a_worker
def test_annealing_hands_the_feed_to_the_cheaper_tank():
    problem = Problem(Plant(TWO_DAYS))
    assert annealed(problem, filling(problem, "AA")).objective == pytest.approx(filling(problem, "BB").objective)


@on_a_worker
def test_annealing_mends_a_lineup_that_overflows():
    tanks = {name: evolve(tank, capacity=300) for name, tank in TWO_DAYS.tanks.items()}
    problem = Problem(Plant(evolve(TWO_DAYS, tanks=tanks)))
    miss = filling(problem, "AA")
    assert not miss.feasible and annealed(problem, miss).feasible


def test_a_trace_of_rounding_in_a_frozen_slot_does_not_make_a_span_impossible():
    problem = Problem(Plant(TWO_DAYS))
    flows = filling(problem, "AB").flows
    rounded = evolve(flows, volume=flows.volume + 3e-6 * flows.on * [1, 0])
    assert optimise(problem, rounded, Budget(), live=(24.0, math.inf)).feasible
