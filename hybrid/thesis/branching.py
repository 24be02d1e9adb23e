"""The local branching of chapter 5: the shared controller, with the whole MILP to search each node."""

from collections.abc import Iterable

import numpy as np

from cases.solving.cuts import Cut
from hybrid.thesis.controller import Answer, Node, local_branching
from hybrid.thesis.searcher import Searcher
from lp_stage.milp import add_cut
from lp_stage.rules.variables import SlotModel
from lp_stage.stage import Candidate

_NODE_SHARE = 1 / 12
"""The thesis gives a node 1,500 s of its five hours."""


def branch_locally(searcher: Searcher, start: Candidate) -> tuple[Cut, ...]:
    """Returns the cuts that exclude what has been searched to the end."""
    options = searcher.options
    effort = options.node_time or searcher.share(_NODE_SHARE)

    def search(node: Node) -> Answer:
        model = restricted(searcher, (*node.standing, node.cut), None if node.first else node.reference)
        return searcher.search("local branching", model, effort, first=node.first)

    def refine(candidate: Candidate) -> Candidate:
        """The best times and volumes for this lineup, so that the tabu cut loses nothing."""
        refined = searcher.search(
            "refinement", searcher.model(candidate.flows, free=False), searcher.share(1.0)
        ).candidate
        return refined if refined is not None and refined.objective > candidate.objective else candidate

    return local_branching(
        refine(start),
        search,
        k=options.k,
        diversifications=options.diversifications,
        asymmetric=options.asymmetric,
        refine=refine,
        stopped=lambda: searcher.pool.stop is not None,
    )


def restricted(searcher: Searcher, cuts: Iterable[Cut], to_beat: Candidate | None) -> SlotModel:
    """The whole MILP within these cuts, for solutions better than `to_beat`."""
    model = searcher.model()
    for cut in cuts:
        add_cut(model, cut)
    if to_beat is not None:
        program = model.program
        gain = searcher.problem.run_penalty / 2 + 1e-6 * abs(to_beat.objective)
        program.row("improvement", [(program.profit, np.arange(program.size))], lower=to_beat.objective + gain)
    return model
