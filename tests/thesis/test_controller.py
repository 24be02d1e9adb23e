"""The local-branching controller, against searches whose answers are scripted."""

import numpy as np
import pytest

from cases.solving.grid import Flows
from hybrid.thesis.controller import Answer, Outcome, local_branching
from lp_stage.stage import Candidate


def candidate(objective):
    return Candidate(
        Flows(np.array([0.0, 1.0]), np.ones((1, 1), dtype=bool), np.zeros((1, 1))), objective, 0.0, np.zeros(1)
    )


START, BETTER, REFINED = candidate(1), candidate(2), candidate(3)
OPTIMAL, EXHAUSTED, IMPROVED, NOTHING = Answer(BETTER, True), Answer(None, True), Answer(BETTER), Answer(None)


def nodes_after(*answers, **settings):
    """Each node searched, with the one that follows the last answer."""
    nodes, script = [], [*answers, NOTHING]

    def search(node):
        nodes.append(node)
        return script[len(nodes) - 1]

    settings = {"k": 10, "diversifications": 5} | settings
    local_branching(START, search, refine=lambda _: REFINED, stopped=lambda: len(nodes) == len(script), **settings)
    return nodes


def standing(node):
    return [(cut.centre, cut.least, cut.most) for cut in node.standing]


def test_the_four_outcomes_are_told_apart():
    assert [answer.outcome for answer in (OPTIMAL, EXHAUSTED, IMPROVED, NOTHING)] == list(Outcome)


def test_a_proven_optimum_reverses_the_cut_and_becomes_the_reference():
    node = nodes_after(OPTIMAL)[-1]
    assert standing(node) == [(START.flows, 11, None)]
    assert (node.reference, node.cut.centre, node.cut.most, node.first) == (BETTER, BETTER.flows, 10, False)


def test_an_exhausted_neighbourhood_is_reversed_at_its_running_radius_and_widened():
    _, soft, strong = nodes_after(EXHAUSTED, EXHAUSTED)
    assert (soft.reference, soft.cut.most, soft.first) == (START, 15, False)
    assert (strong.reference, strong.cut.most, strong.first) == (START, 20, True)
    assert standing(strong) == [(START.flows, 11, None), (START.flows, 16, None)]


def test_an_unproven_gain_is_refined_and_makes_the_old_reference_tabu():
    node = nodes_after(IMPROVED)[-1]
    assert standing(node) == [(START.flows, 1, None)]
    assert (node.reference, node.cut.most, node.first) == (REFINED, 10, False)


def test_finding_nothing_shrinks_the_radius_and_then_diversifies_strongly():
    _, shrunk, strong, after = nodes_after(NOTHING, NOTHING, IMPROVED)
    assert (shrunk.cut.most, shrunk.first, standing(shrunk)) == (5, False, [])
    assert (strong.cut.most, strong.first, standing(strong)) == (10, True, [(START.flows, 1, None)])
    assert (after.reference, after.cut.most, after.first, standing(after)) == (REFINED, 10, False, standing(strong))


@pytest.mark.parametrize("script", range(16))
def test_a_partly_searched_neighbourhood_is_never_reversed(script):
    nodes = nodes_after(*(IMPROVED if script >> place & 1 else NOTHING for place in range(4)))
    assert {cut.least for cut in nodes[-1].standing} == {1}


def test_an_asymmetric_cut_has_half_the_radius_but_the_tabu_cut_stays_symmetric():
    first, _, last = nodes_after(OPTIMAL, IMPROVED, asymmetric=True)
    assert (first.cut.most, first.cut.asymmetric) == (5, True)
    assert [(cut.least, cut.asymmetric) for cut in last.standing] == [(6, True), (1, False)]


@pytest.mark.parametrize("allowed", [0, 3])
def test_it_stops_after_the_allowed_diversifications_and_returns_its_cuts(allowed):
    nodes = []
    cuts = local_branching(START, lambda node: nodes.append(node) or EXHAUSTED, k=4, diversifications=allowed)
    assert sum(node.first for node in nodes) == allowed
    assert [cut.least for cut in cuts] == [node.cut.most + 1 for node in nodes]
