"""What rules on the lineup imply for the totals, where there is no lineup."""

from collections.abc import Iterator

import numpy as np

from cases.calendars import Span
from cases.solving.arrays import Ints
from cases.solving.edits import runs_of, slots_in
from cases.solving.problem import Problem
from lp_stage.rules.variables import SlotModel
from lp_stage.solver.names import Name
from lp_stage.solver.program import Term, negated

_BLAME = 0.5
"""A run that cannot be made small enough is a likelier cause than the order that it would serve."""


def shares_of_lines(model: SlotModel) -> None:
    """R19: all that a line out of a blender carries claims its share of a component, or of the others."""
    program, claims = model.program, dict[tuple[int, ...], list[Ints]]()
    for limit in model.problem.share_limits:
        if limit.while_on is None:
            continue
        others = np.setdiff1d(limit.lines, limit.part)
        for side, feeds, share in ("min", limit.part, limit.least), ("max", others, 1 - limit.most):
            if share > 0:
                name: Name = (f"{limit.rule}_{side}_claim", *limit.label)
                where = model.frame.pooled[limit.while_on]
                claim = program.variables(name, where.shape, upper=np.where(where, np.inf, 0))
                program.rows(name, where, [(1, claim), (-share, model.volume[limit.while_on])], lower=0)
                claims.setdefault((side == "max", *feeds.tolist()), []).append(claim)
    for (_, *lines), own in claims.items():
        terms: list[Term] = [(1, np.array(own)), (-1, model.volume[np.array(lines, dtype=np.int64)])]
        program.rows("recipes_claims", model.everywhere, terms, upper=0)


def runs_that_fit(model: SlotModel) -> None:
    """R3: a line carries nothing in a stretch in which no run could reach its `min_volume`."""
    for line in np.flatnonzero(model.problem.min_volume).tolist():
        where, name = np.zeros_like(model.everywhere), ("min_volume_fits", model.line_names[line])
        for span, _ in too_small(model.problem, line):
            where |= slots_in(model.frame.flows.times, span)
        slack = model.slack_each(name, where[None], [np.array([line])], weight=_BLAME)
        model.program.rows(name, where, [(1, model.volume[line]), *negated(slack)], upper=0)


def too_small(problem: Problem, line: int) -> Iterator[tuple[Span, float]]:
    """Those stretches, each with the most that a run could carry."""
    link, plant, hours = problem.links[line], problem.plant, np.diff(problem.events)
    # A run may go on through a change of service or mode, and so over several lines.
    if problem.network.variants[line].states:
        return
    tanks = [link.port] * (not link.line.running)
    tanks += [link.to] * (not any(out.line.running for out in plant.out_of.get(link.to, ())))
    rooms = [tank.capacity - tank.heel for name, tank in plant.case.tanks.items() if name in tanks]
    for _, first, last in runs_of(problem.usable[[line]]):
        if last < len(hours) and (first or not problem.under_way[line]):
            start, end = problem.events[[first, last]].tolist()
            limits = [k.most for k in problem.volume_limits if line in k.lines and k.start <= start and end <= k.end]
            most = min([float(problem.top[line, first:last] @ hours[first:last]), *rooms, *limits])
            if most < 0.999 * problem.min_volume[line]:
                yield (start, end), most


RULES = shares_of_lines, runs_that_fit
