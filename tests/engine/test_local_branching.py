"""The cuts are rows that bind in both solvers, and are reversed and kept for as long as they hold."""

import numpy as np
import pytest
from attrs import evolve

import hybrid
from cases.plant import Plant
from cases.solving.budget import Budget
from cases.solving.cuts import Cut, flips_of_runs
from cases.solving.grid import Flows, frame_around, subdivided
from cases.solving.problem import Problem
from cp_stage.stage import CpOptions, line_up
from hybrid.search.evaluator import Evaluator
from hybrid.search.improvement.local_branching import LocalBranching
from hybrid.search.improvement.neighbourhoods import SAMPLE
from hybrid.search.improvement.neighbourhoods.interface import Move, Step
from hybrid.search.improvement.operators import operators_for
from hybrid.search.transfers import to_flows
from lp_stage.milp import propose
from lp_stage.stage import optimise


def lineup(times, *rows):
    on = np.array([[mark == "#" for mark in row] for row in rows])
    return Flows(np.array(times, dtype=float), on, on * 1.0)


CENTRE = lineup([0, 4, 8], "#.", ".#")


@pytest.fixture(scope="module")
def swing():
    case = hybrid.read_case("swing")
    problem = Problem(Plant(case), 0.25)
    flows = to_flows(problem, hybrid.solve(case, work_limit=20, explain=False).schedule)
    return Evaluator.set_up(problem, Budget()), optimise(problem, flows, Budget())


@pytest.mark.parametrize(
    ("other", "flips"),
    [
        (lineup([0, 1, 3, 4, 7, 8], "###..", "...##"), 0),
        (lineup([0, 5, 8], "#.", ".#"), 0),
        (lineup([0, 4, 8], "#.", ".."), 1),
        (lineup([0, 4, 8], ".#", "#."), 4),
    ],
    ids=["a finer grid", "a later swing", "a run dropped", "two runs swapped"],
)
def test_the_distance_counts_runs_and_not_slots(other, flips):
    weights, constant = Cut(CENTRE, by_runs=True).distance(other.times, np.ones_like(other.on))
    assert (weights * other.on).sum() + constant == flips_of_runs(CENTRE, other) == flips


def test_a_reversed_cut_excludes_only_what_was_searched():
    cut = Cut(CENTRE, least=3, by_runs=True, lines=np.array([True, False]))
    weights, constant = cut.distance(CENTRE.times, np.ones_like(CENTRE.on))
    searched, elsewhere = lineup([0, 4, 8], ".#", ".#"), lineup([0, 4, 8], "#.", "..")
    assert (weights * searched.on).sum() + constant < cut.least <= (weights * elsewhere.on).sum() + constant


@pytest.mark.parametrize("solver", ["cp", "milp"])
@pytest.mark.parametrize(("least", "most"), [(0, 0), (1, 2), (4, None)])
def test_a_cut_binds(swing, solver, least, most):
    evaluator, best = swing
    problem, cuts = evaluator.problem, [Cut(best.flows, least, most, by_runs=True)]
    frame = frame_around(problem, best.flows.on_grid(subdivided(problem, best.flows.times, 4.0)), free=True)
    budget, penalty = Budget(repeatable=True, effort=1.0), 30 * problem.typical_price
    if solver == "cp":
        found = line_up(problem, frame, evaluator.sections[0], CpOptions(penalty=penalty), budget, cuts).found
    else:
        found = propose(problem, frame, budget, cuts=cuts, penalty=penalty, hinted=False).found
    assert least <= flips_of_runs(best.flows, found[-1]) <= (np.inf if most is None else most)


def test_a_cut_searched_to_its_end_is_reversed_and_widened_and_kept_while_the_runs_stay(swing):
    evaluator, best = swing
    branching = LocalBranching(6, False, evaluator.settings.branching)
    [operator] = operators_for(evaluator, [SAMPLE])
    [ball] = branching.cuts(best.flows, operator, shake=False)
    step = Step(evaluator, best, best, None, 1.0, (ball,), np.random.default_rng(0), Budget())
    everything = np.ones(len(best.flows.on), dtype=bool)
    searched = Move(None, everything, (0, np.inf), True, None, everything, (0, np.inf))
    branching.learn(operator, step, evolve(searched, finished=False))
    assert len(branching.cuts(best.flows, operator, shake=False)) == 1
    branching.learn(operator, step, searched)
    for _ in range(3):
        operator.adapt(finished=True)
    wider, reversed_ = branching.cuts(best.flows, operator, shake=False)
    assert (reversed_.least, reversed_.most) == (ball.most + 1, None) and wider.most > ball.most
    moved = evolve(best.flows, on=~best.flows.on)
    assert len(branching.cuts(moved, operator, shake=False)) == 1


def test_a_lineup_that_the_lp_refuted_is_barred(swing):
    evaluator, best = swing
    branching = LocalBranching(6, False, evaluator.settings.branching)
    [operator] = operators_for(evaluator, [SAMPLE])
    cuts, refuted = branching.cuts(best.flows, operator, shake=False), evolve(best.flows, on=~best.flows.on)
    step = Step(evaluator, best, best, None, 1.0, cuts, np.random.default_rng(0), Budget())
    branching.learn(operator, step, Move(None, evaluator.loose, (0, np.inf), True, refuted))
    _, tabu = branching.cuts(best.flows, operator, shake=False)
    assert (tabu.centre, tabu.least) == (refuted, 1)
