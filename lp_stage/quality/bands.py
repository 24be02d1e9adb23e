"""Rows that bring the relaxation close to exact mixing, at the price of many binaries: for small plants only.

A line takes the same share of a node's volume as of each tracer. Here that share is only pinned to a band.
"""

from cases.solving.arrays import Floats
from lp_stage.quality.tracers import Quality
from lp_stage.solver.program import Term, negated, scaled


def banded_shares(quality: Quality, edges: Floats) -> None:
    """`edges` run from 0 to 1. What a tank receives in a slot counts as mixed in before it sends."""
    model, tracking = quality.model, quality.tracking
    problem, program = model.problem, model.program
    for node in tracking.tanks + [mixer for mixer in tracking.mixers if problem.case.mixers[mixer].split]:
        into, low, high = problem.into[node], tracking.low[node][:, None], tracking.high[node][:, None]
        tracers: list[Term] = [quality.flow[line] for line in into if line in quality.flow]
        volume: list[Term] = [(1.0, model.volume[into][:, None])]
        size = (model.top[into] * model.frame.longest).sum(axis=0)
        if node in quality.content:
            tracers.append((1.0, quality.content[node][:, :-1]))
            volume.append((1.0, model.level[node][:-1]))
            size = size + problem.capacity[node]
        relief = (high - low) * size
        for line in problem.out_of[node]:
            name, flowing = f"quality_band({model.line_names[line]})", model.frame.may[line]
            where = tracking.carried[node][:, None] & flowing
            band = program.variables(name, (len(edges) - 1, len(flowing)), upper=flowing, integer=True)
            program.rows(name, flowing, [(1, band), (-1, model.on[line])], 0, 0)
            for sign, limit in (1, low), (-1, high):
                # Measured from either end of its range, a tracer is an amount that cannot be negative.
                held = scaled(sign, [*tracers, *scaled(-limit, volume)])
                sent = scaled(sign, [quality.flow[line], (-limit, model.volume[line])])
                for chosen, least, most in zip(band, edges[:-1], edges[1:], strict=True):
                    program.rows(name, where, [*sent, *scaled(-most, held), (relief, chosen)], upper=relief)
                    program.rows(name, where, [*negated(sent), *scaled(least, held), (relief, chosen)], upper=relief)
