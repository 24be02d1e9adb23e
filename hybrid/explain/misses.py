"""Reads an elastic LP's slack as the levers that would take it away."""

from collections.abc import Iterator

import numpy as np

from cases.calendars import Span
from cases.plant import INSTANT
from cases.solving.arrays import Floats, Mask
from cases.solving.primitives import Key
from cases.solving.problem import Problem
from hybrid.explain.densities import weight_at
from hybrid.explain.elastic import Infeasibility, share_rows, slacks_by_rows
from hybrid.explain.keys import by_step, kind_of, value_at, without_step
from hybrid.explain.levers import Lever
from hybrid.explain.specs import index_slope, spec_rows, stated_densities
from hybrid.schedule.rules.faults import stretches
from lp_stage.bounds.implied import too_small

_PAUSE = 12.0
"""Hours within which two spells of one trouble are told as one."""


def levers_for(infeasibility: Infeasibility, evenly: bool = False) -> list[Lever]:
    """Specs, shares and least rates are eased by their worst miss, or `evenly`, by their mean: no less will do."""
    found, problem = [], infeasibility.model.problem
    for key, slack in infeasibility.taken.items():
        lever = Lever(key, float(slack.sum()))
        if lever.kind == "max_runs":
            found.append(lever.scaled(1 / problem.typical_volume))
        elif lever.is_feed:
            found += [Lever(key, volume, span) for span, volume in spells(infeasibility, slack, pause=0.0)]
        elif lever.is_peak:
            for step, slots in by_step(problem.physical, key, infeasibility.times):
                if infeasibility.by_slot(slack)[slots].sum() > 1e-3 * lever.size:
                    found.append(Lever(step, _peak(infeasibility, key, slots, evenly)))
        elif lever.kind == "min_volume" and infeasibility.model.frame.pooled.any():
            found.append(_smaller_run(infeasibility, key, slack))
        elif lever.kind in ("min_volume", "heel", "capacity"):
            found.append(Lever(key, float(slack.max())))
        else:
            found.append(lever)
    return found


def margins_behind(problem: Problem, lever: Lever) -> list[Key]:
    """The blenders' margins that make a spec harder to meet."""
    rows = spec_rows(problem) if lever.kind == "spec" else ()
    return list(dict.fromkeys(each.margin for each in rows if each.margin and each.key == without_step(lever.key)))


def is_within_margins(problem: Problem, lever: Lever) -> bool:
    margins = [value_at(problem.physical.case, key) for key in margins_behind(problem, lever)]
    return bool(margins) and lever.size <= 1.01 * max(margins)


def margins_instead(problem: Problem, levers: list[Lever]) -> Iterator[list[Lever]]:
    """The same levers with margins given up in place of specs, if that could be enough for any."""
    if specs := [lever for lever in levers if is_within_margins(problem, lever)]:
        by_size = sorted(specs, key=lambda lever: lever.size)
        sizes = {key: lever.size for lever in by_size for key in margins_behind(problem, lever)}
        yield [*(lever for lever in levers if lever not in specs), *(Lever(*each) for each in sizes.items())]


def spells(infeasibility: Infeasibility, slack: Floats, pause: float = _PAUSE) -> list[tuple[Span, float]]:
    """When slack is taken, and how much. A spell that begins inside a slot is timed from the rate that follows."""
    times, found = infeasibility.times, list[tuple[Span, float]]()
    slack, hours = infeasibility.by_slot(slack), np.maximum(np.diff(times), INSTANT)
    for first, last in stretches(slack > 1e-6 * slack.sum()):
        start, volume = float(times[first]), float(slack[first:last].sum())
        if last - first > 1:
            start = max(start, float(times[first + 1] - slack[first] * hours[first + 1] / slack[first + 1]))
        if found and start - found[-1][0][1] <= pause:
            (start, _), earlier = found.pop()
            volume += earlier
        found.append(((start, max(float(times[last]), start + INSTANT)), volume))
    return found


def _peak(infeasibility: Infeasibility, key: Key, slots: Mask, evenly: bool) -> float:
    """The miss in these slots, in the value's own unit, to first order."""
    model, values, problem = infeasibility.model, infeasibility.values, infeasibility.model.problem
    slacks, by_slot = slacks_by_rows(model), infeasibility.by_slot

    def miss(parts: list[tuple[Floats, Floats]], least: float) -> float:
        slack, whole = (np.concatenate([by_slot(each)[slots] for each in own]) for own in zip(*parts, strict=True))
        return float(slack.sum() / max(whole.sum(), least) if evenly else (slack / np.maximum(whole, least)).max())

    if kind_of(key) == "min_rate":
        return miss([(infeasibility.taken[key], np.diff(infeasibility.times))], INSTANT)
    if kind_of(key) == "shares":
        shares = [(name, limit) for own, name, limit in share_rows(problem) if own == key and name in slacks]
        lines = [limit.lines if limit.while_on is None else [limit.while_on] for _, limit in shares]
        made = [values[model.volume[each]].sum(axis=0) for each in lines]
        return min(miss(list(zip((values[slacks[name]] for name, _ in shares), made, strict=True)), problem.trace), 1.0)
    places = [rows for rows in spec_rows(problem) if rows.key == key and rows.name in slacks]
    places = [rows for rows in places if by_slot(model.program.upper[slacks[rows.name]])[slots].any()]
    amounts = [model.level[rows.port][-1:] if rows.line is None else model.volume[rows.line] for rows in places]
    weight = min((weight_at(problem, density) for density in stated_densities(problem) if density), default=1.0)
    slopes = [index_slope(problem, rows.limit, weight) for rows in places]
    parts = zip(places, slopes, amounts, strict=True)
    found = miss([(values[slacks[rows.name]] / slope, values[amount]) for rows, slope, amount in parts], problem.trace)
    return min(found, 1 / min(slopes))


def _smaller_run(infeasibility: Infeasibility, key: Key, slack: Floats) -> Lever:
    """Down to the most that a run could carry, where the LP with no lineup needs one."""
    problem, middles = infeasibility.model.problem, (infeasibility.times[:-1] + infeasibility.times[1:]) / 2
    (line,), used = problem.network.lines([problem.physical.link[str(key[1])]]), middles[slack > 1e-6 * slack.sum()]
    most = min(most for (start, end), most in too_small(problem, line) if ((start < used) & (used < end)).any())
    return Lever(key, problem.min_volume[line] - most)
