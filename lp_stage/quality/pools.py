"""The pq form of a pool, for the bounds: a mixer that feeds several lines at once sends each the same recipe."""

import numpy as np

from cases.solving.arrays import Floats
from lp_stage.quality.tracers import Quality
from lp_stage.solver.program import Term


def pool_recipes(quality: Quality, most: Floats) -> None:
    """Each line takes of each feed no more than the feed's share of the `most` that the line could carry in a slot.

    A share is a mean over the slot, so this holds however the recipe changes within it, as long as `most` is what the
    line's top rate gives. Pools that take blends are left out.
    """
    model, tracking = quality.model, quality.tracking
    problem, program = model.problem, model.program
    for pool in (pool for pool in tracking.pools if pool in problem.case.mixers):
        feeds, lines = problem.into[pool], problem.out_of[pool]
        if any(problem.links[feed].port not in tracking.stream for feed in feeds):
            continue
        share = program.variables(("pool_share", pool), model.volume[feeds].shape, sized=False)
        part = program.variables(("pool_part", pool), (len(feeds), *model.volume[lines].shape))
        model.by_line += [
            *zip(feeds.tolist(), share, strict=True),
            *zip(lines.tolist(), part.swapaxes(0, 1), strict=True),
        ]
        program.rows(("pool_shares", pool), model.everywhere, [(1, share)], upper=1)
        for rule, parts, whole in ("pool_feed", part.swapaxes(0, 1), feeds), ("pool_line", part, lines):
            every = np.ones(model.volume[whole].shape, dtype=bool)
            program.rows((rule, pool), every, [(1, parts), (-1, model.volume[whole])], 0, 0)
        terms: list[Term] = [(1, part), (-most[lines], share[:, None])]
        program.rows(("pool_recipe", pool), np.ones(part.shape, dtype=bool), terms, upper=0)
        streams = np.array([quality.flow[feed][0] for feed in feeds])
        for place, line in enumerate(lines):
            where = tracking.carried[pool][:, None] & model.frame.flowing[line]
            program.rows(("pool_quality", pool), where, [quality.flow[line], (-streams, part[:, place, None])], 0, 0)
