"""Rows that make mixing linear by restricting it, where tracers are origins.

Left to itself, the relaxation lets a tank send its worst origin one way and its best another. Here a tank may send
only when that cannot happen: it holds one origin, or the blend that it holds in the known mixture, or it is emptied
down one line. The LP stage then frees the blends again.
"""

import numpy as np

from cases.solving.arrays import Floats, Ints, Mask
from lp_stage.quality.tracers import Quality
from lp_stage.solver.program import Term


def known_recipes(quality: Quality) -> None:
    model, tracking = quality.model, quality.tracking
    for tank in tracking.tanks:
        lines = model.problem.gauged[tank]
        # What goes to its spec and no further may be a free blend: only the heel's quality is then in doubt.
        onward = [k for k in lines if not tracking.on_line[k] or model.problem.links[k].to in tracking.carried]
        where = np.asarray(model.frame.may[onward].any(axis=0))
        if not where.any():
            continue
        cases = [_pure(quality, tank, where), _sent_whole(quality, tank, where)[None]]
        if quality.mixture is not None:
            blend = quality.mixture.content[tank][:, :-1]
            mixed = (blend.max(axis=0) < 1 - 1e-6) & (quality.mixture.level[tank][:-1] > quality.trace)
            cases.append(_known_blend(quality, tank, where & mixed, blend)[None])
        terms = [(1, model.on[onward]), (-1, np.concatenate(cases)[:, None])]
        model.program.rows(f"recipe({tank})", model.frame.may[onward], terms, upper=0)


def _pure(quality: Quality, tank: str, where: Mask) -> Ints:
    model, name = quality.model, f"recipe_pure({tank})"
    capacity, possible = model.problem.capacity[tank], quality.tracking.carried[tank][:, None] & where
    pure = model.program.variables(name, possible.shape, upper=possible, integer=True)
    others = 1 - np.eye(len(pure))[:, :, None]
    terms: list[Term] = [(1, quality.content[tank][:, :-1]), (capacity * others, pure[:, None])]
    model.program.rows(name, possible, terms, upper=capacity)
    return pure


def _sent_whole(quality: Quality, tank: str, where: Mask) -> Ints:
    model, name = quality.model, f"recipe_whole({tank})"
    capacity, lines = model.problem.capacity[tank], model.problem.gauged[tank]
    whole = model.program.variables(name, where.shape, upper=where, integer=True)
    model.program.rows(name, where, [(1, model.level[tank][1:]), (capacity, whole)], upper=capacity)
    model.program.rows(name, where, [(1, model.on[lines]), (len(lines) - 1, whole)], upper=len(lines))
    return whole


def _known_blend(quality: Quality, tank: str, where: Mask, blend: Floats) -> Ints:
    model, name = quality.model, f"recipe_known({tank})"
    capacity, each = model.problem.capacity[tank], quality.tracking.carried[tank][:, None] & where
    known = model.program.variables(name, where.shape, upper=where, integer=True)
    relief = capacity * (1 - blend)
    holdings = [((1.0, quality.content[tank][:, :-1]), model.level[tank][:-1])]
    for tracers, volume in [*holdings, *((quality.flow[k], model.volume[k]) for k in model.problem.gauged[tank])]:
        # The origins add up to the volume, so none above its share means each at its share.
        model.program.rows(name, each, [tracers, (-blend, volume), (relief, known)], upper=relief)
    return known
