"""Quality with no tracers in a blender or its tanks: each blend is on spec as it is made, so any mix of them is.

That makes a blend shop's LP several times smaller. It overlooks what a heel adds to a blend or lacks, so it only
proposes lineups.
"""

import numpy as np

from cases.solving.arrays import Ints
from cases.solving.mixing import Mixture
from cases.solving.problem import Problem
from cases.solving.specs import Limit
from lp_stage.quality.tracers import SPEC_WEIGHT, Quality
from lp_stage.rules.variables import SlotModel
from lp_stage.solver.program import Term


def with_on_spec_blends(model: SlotModel, mixture: Mixture) -> Quality:
    """Every other node keeps its tracers."""
    problem = model.problem
    blenders = [mixer for mixer in problem.tracking.mixers if _makes_batches(model, mixer)]
    while (apart := [mixer for mixer in blenders if _has_own_tanks(problem, mixer, blenders)]) != blenders:
        blenders = apart
    tanks = {link.to for mixer in blenders for link in problem.plant.out_of[mixer]} & problem.case.tanks.keys()
    quality = Quality(model, mixture, problem.tracking.without({*blenders, *tanks}))
    for mixer in blenders:
        grades: dict[frozenset[Limit], list[int]] = {}
        for line in problem.out_of[mixer].tolist():
            grades.setdefault(_limits(problem, line), []).append(line)
        for limits, lines in grades.items():
            if limits and model.frame.may[lines][:, ~model.frame.frozen].any():
                _on_spec(quality, mixture, mixer, sorted(limits), np.array(lines))
    return quality


def _makes_batches(model: SlotModel, mixer: str) -> bool:
    problem, lines = model.problem, model.problem.out_of[mixer]
    if mixer not in problem.physical.case.mixers or problem.plant.ports[mixer].split:
        return False
    return bool(problem.intermittent[lines].all() and not (model.frame.pooled | model.implied)[lines].any())


def _has_own_tanks(problem: Problem, mixer: str, blenders: list[str]) -> bool:
    """Whether only blenders fill them, and nothing but a spec depends on what they hold."""
    plant, tracking = problem.plant, problem.tracking
    tanks = [link.to for link in plant.out_of[mixer] if link.to in problem.case.tanks]
    onward = [link for node in (mixer, *tanks) for link in plant.out_of[node] if link.to not in tanks]
    valued = {*tracking.priced, *(tap.feed.index for tap in tracking.taps)}
    return all(link.port in blenders for tank in tanks for link in plant.into[tank]) and not any(
        link.to in tracking.carried or link.index in valued for link in onward
    )


def _limits(problem: Problem, line: int) -> frozenset[Limit]:
    tracking, to = problem.tracking, problem.links[line].to
    lines = [line, *(problem.out_of[to].tolist() if to in problem.case.tanks else ())]
    return frozenset(tracking.at_end.get(to, ())).union(*(tracking.on_line[each] for each in lines))


def _on_spec(quality: Quality, mixture: Mixture, mixer: str, limits: list[Limit], lines: Ints) -> None:
    """Rows by limit and slot. If the rules are hard, a blend that leans on its heel may stay as far off as it is."""
    model, frame, tracking = quality.model, quality.model.frame, quality.model.problem.tracking
    feeds, (forms, has_form) = model.problem.into[mixer], quality.forms(limits, mixer, mixture.sent, frame.slots)
    is_made = frame.flows.volume[lines].sum(axis=0) > quality.trace
    floor = np.minimum((forms * mixture.sent[mixer][:, None]).sum(axis=0), 0.0) * is_made * (model.penalty is None)
    worst = forms.min(axis=0) if tracking.by_origin else np.tensordot(tracking.low[mixer], forms, 1)
    relief = np.maximum(-worst, 0.0) * model.most[model.problem.out_of[mixer]].max(axis=0)
    where = has_form[:, None] & tracking.holds(limits, frame.period) & frame.may[lines].any(axis=0) & ~frame.frozen
    terms: list[Term] = [(-floor, model.volume[feeds][:, None]), (-relief, model.on[lines][:, None])]
    for tracers, variables in (quality.flow[feed] for feed in feeds.tolist()):
        terms.append((forms * np.atleast_2d(tracers)[:, None], variables[:, None]))
    terms += model.slack_each("quality", where, [lines] * len(limits), weight=SPEC_WEIGHT)
    model.program.rows(("quality_blend", mixer), where, terms, lower=-relief)
