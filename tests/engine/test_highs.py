"""How HiGHS is stopped, what it refuses, and how it shares a process with a program that uses it too."""

import math
from concurrent.futures import ThreadPoolExecutor

import highspy
import numpy as np
import pytest

import hybrid
from cases.solving.budget import Budget
from lp_stage.solver import highs
from lp_stage.solver.program import Program
from lp_stage.solver.units import Units
from tests.explain.plants import depot


def knapsack(integer, units=None):
    rng, program = np.random.default_rng(0), Program(units)
    taken = program.variables("taken", (40,), upper=1, profit=rng.integers(40, 99, 40), integer=integer)
    for weights in rng.integers(10, 99, (5, 40)):
        program.row("weight", [(weights, taken)], upper=weights.sum() / 2)
    return program


@pytest.mark.parametrize("units", [None, Units(volume=0.25, price=0.5)])
def test_a_milp_stops_once_its_bound_is_low_enough_and_no_sooner(units):
    best = highs.solve(knapsack(True), Budget()).objective
    early = highs.solve(knapsack(True, units), Budget(repeatable=True), is_enough=lambda b: b <= 1.05 * best)
    assert not early.finished
    assert best <= early.bound <= 1.05 * best
    assert highs.solve(
        knapsack(True, units), Budget(), is_enough=lambda b: b <= 0.99 * best
    ).objective == pytest.approx(best)


def test_the_interior_point_method_stops_when_it_is_called_off():
    solver = highs.loaded(knapsack(False).matrix(), Budget(), {"solver": "ipm", "presolve": "off"})
    # What `run` does on a cancel, but at a known point: after the method has begun.
    solver.cbIpmInterrupt.subscribe(lambda _: solver.setOptionValue("time_limit", 0.0))
    highs.run(solver, Budget())
    assert solver.getModelStatus() == highspy.HighsModelStatus.kInterrupt


def test_an_interrupted_lp_gives_no_bound():
    program = knapsack(False)
    matrix = program.matrix()
    solver = highs.loaded(matrix, Budget(), {"solver": "ipm", "presolve": "off"})
    solver.cbIpmInterrupt.subscribe(lambda event: event.interrupt())
    highs.run(solver, Budget())
    assert highs.read(solver, program, matrix).bound == math.inf


def test_a_model_that_is_refused_is_an_error():
    program = knapsack(False)
    program.row("huge", [(1e300, program.variables("any", (1,)))], upper=1)
    with pytest.raises(highs.RefusedError, match=r"largest coefficient is 1e\+300"):
        highs.solve(program, Budget())


@pytest.mark.parametrize("option", [{"no_such_option": 1}, {"mip_rel_gap": -1.0}])
def test_an_option_that_is_refused_is_an_error(option):
    with pytest.raises(highs.RefusedError, match=next(iter(option))):
        highs.solve(knapsack(True), Budget(), options=option)


def own_solve(threads):
    solver = highspy.Highs()
    solver.silent()
    solver.setOptionValue("threads", threads)
    solver.maximize(solver.addVariable(ub=3))
    return solver.getObjectiveValue()


def our_solve():
    result = hybrid.solve(depot(), work_limit=4)
    assert result.explanation.priced
    return result.profit


@pytest.mark.parametrize("ours_first", [False, True])
def test_the_caller_may_use_highs_with_other_threads_before_or_after(ours_first):
    def program():
        profits = [our_solve()] if ours_first else []
        assert own_solve(2) == 3
        profits.append(our_solve())
        assert own_solve(2) == 3
        return profits[-1]

    # HiGHS keeps its setting by thread, so a fresh one stands for a fresh program.
    with ThreadPoolExecutor(1) as fresh:
        assert fresh.submit(program).result() == pytest.approx(340 * 50 - 100 * 20)
