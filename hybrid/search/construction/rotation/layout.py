"""Which sections are rotations, and the tables on which a plan for one is scored."""

import math

import numpy as np
from attrs import frozen

from cases.solving.arrays import Floats, Ints, Mask
from cases.solving.budget import Budget
from cases.solving.edits import slots_in
from cases.solving.problem import Problem
from cases.solving.sections import Border
from hybrid.search.evaluator import Evaluator
from lp_stage.plan.feed_curve import FeedCurve, feed_curves

_SUPPORTED = {"orders", "the_end", "intake", "line_limits_min_run"}
"""The rules that a rotation may have. The last two are not scored: the LP stage sees to them as it judges a plan."""


@frozen(eq=False)
class Recipe:
    """The feed alone, or with one booster, whose line into each tank is listed (-1 where it has none)."""

    curve: FeedCurve
    booster: Ints


@frozen(eq=False)
class Dispatches:
    """Stretches in which the outlet takes product against one order. A last one, at the horizon, takes nothing."""

    start: Floats
    end: Floats
    order: Ints
    margin: Floats
    """The best in the window."""
    below_best: Floats
    """By period, how far the margin lies below its window's best."""
    closes: Mask
    """Whether a run that lasts to the window's end stops for free."""
    least: Floats
    most: Floats
    """Both by order. The last entry stands for no order."""


@frozen(eq=False)
class Rotation:
    """`fills` and `sends` hold each tank's line from the feed and to the outlet."""

    problem: Problem
    tanks: tuple[str, ...]
    fills: Ints
    sends: Ints
    low_swing: Floats
    top_swing: Floats
    """By period, how far the feed's least rate and its most lie above their means, which the curves give."""
    recipes: list[Recipe]
    windows: Dispatches
    hours_to_fill: float

    @property
    def room(self) -> Floats:
        tanks = self.problem.case.tanks
        return np.array([tanks[name].capacity - tanks[name].heel for name in self.tanks], dtype=float)


def feed_of(evaluator: Evaluator) -> Border | None:
    """The one feed that never stops and has nowhere else to go, if the largest section is a rotation."""
    problem, boundary, boosters = evaluator.problem, evaluator.sections[0], evaluator.boosters
    tanks, links, plant = boundary.section.tanks, problem.links, problem.plant
    feeds = [b for b in boundary.borders if links[b.lines[0]].to in tanks and not boosters[b.lines].all()]
    sends = [link for tank in tanks for link in plant.out_of[tank]]
    fits = (
        len(tanks) > 1
        and len({plant.case.tanks[tank].product for tank in tanks}) == 1
        and len(feeds) == 1
        and sorted(links[line].to for line in feeds[0].lines) == sorted(tanks)
        and feeds[0].low.all()
        and not len(feeds[0].escapes)
        and sorted(link.port for link in sends) == sorted(tanks)
        and all(link.to == sends[0].to and link.to in problem.case.outlets and not link.line.running for link in sends)
        and problem.rules_on(boundary.section.inside) <= _SUPPORTED
        and not problem.tracking.selective
    )
    return feeds[0] if fits else None


def tankfuls(evaluator: Evaluator, feed: Border) -> float:
    """How many the plan takes from the feed: about the number of fills, which the genetic algorithm must place."""
    tanks = [evaluator.problem.case.tanks[name] for name in evaluator.sections[0].section.tanks]
    room = float(np.mean([tank.capacity - tank.heel for tank in tanks]))
    return max(float(evaluator.plan.flows.volume[feed.lines].sum()) / room, 1.0) if room else math.inf


def rotation_of(evaluator: Evaluator, feed: Border, budget: Budget) -> Rotation | None:
    """None if time is up."""
    problem, boundary, boosters = evaluator.problem, evaluator.sections[0], evaluator.boosters
    tanks, links = boundary.section.tanks, problem.links

    def by_tank(lines: Ints) -> Ints:
        return np.array([next((line for line in lines if links[line].to == tank), -1) for tank in tanks])

    sends = np.array([problem.out_of[tank][0] for tank in tanks])
    price = max(float(problem.margin[sends].max()), 0.0)
    doses = [
        np.zeros(0, dtype=np.int64),
        *(border.lines for border in boundary.borders if boosters[border.lines].all()),
    ]
    if (curves := feed_curves(problem, tanks, feed.lines, doses, price, budget)) is None:
        return None
    recipes = [
        Recipe(c, by_tank(lines)) for c, lines in zip(curves, doses, strict=True) if c.dose.any() or not len(lines)
    ]
    ceiling, hours = recipes[0].curve.ceiling, np.diff(problem.events)
    low, top = (rate - np.average(rate, weights=hours) for rate in (feed.low, feed.low if ceiling is None else ceiling))
    windows, hours_to_fill = _windows(problem, sends), problem.plant.horizon / tankfuls(evaluator, feed)
    return Rotation(problem, tanks, by_tank(feed.lines), sends, low, top, recipes, windows, hours_to_fill)


def _windows(problem: Problem, sends: Ints) -> Dispatches:
    plant, orders = problem.plant, [limit for limit in problem.volume_limits if sends[0] in limit.lines]
    takes, order = np.asarray(problem.usable[sends].any(axis=0)), np.full(len(problem.midpoints), len(orders))
    for place, limit in enumerate(orders):
        order[slots_in(problem.events, (limit.start, limit.end))] = place
    order[~takes] = -1
    first = np.flatnonzero(np.diff(order, prepend=-2))
    last, kept = np.append(first[1:], len(order)), takes[first]
    margin, ends = problem.margin[sends].max(axis=0), problem.events[last][kept]
    best = np.append(np.maximum.reduceat(margin, first)[kept], 0.0)
    return Dispatches(
        start=np.append(problem.events[first][kept], plant.horizon),
        end=np.append(ends, plant.horizon),
        order=np.append(order[first][kept], len(orders)),
        margin=best,
        below_best=np.maximum(best[np.searchsorted(ends, problem.midpoints)] - margin, 0),
        closes=np.append(np.append(problem.stop_is_free[sends[0]], True)[last][kept], True),
        least=np.array([*(limit.least for limit in orders), 0.0]),
        most=np.array([*(limit.most for limit in orders), np.inf]),
    )
