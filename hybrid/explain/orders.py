"""Why each order of a valid schedule is short."""

from collections.abc import Iterator

import numpy as np

from cases.calendars import Span, covers, joined
from cases.plant import Allowance
from cases.rates import top_intake
from cases.solving.problem import Problem
from hybrid import words
from hybrid.explain.waiting import is_call_of
from hybrid.explanation import ShortOrder
from hybrid.schedule.verdict import Delivery, Verdict

_NEARLY, _MINUTE = 1e-4, 1 / 60
_NO_LIMIT = 1e4
"""Batches. A `max` beyond that stands for none."""
_REASONS = {
    "closed": "the outlet or its lines are shut throughout",
    "rate": "its lines run at their top rate whenever it is open",
    "price": "the price does not cover what the product costs or is worth in stock",
    "quota": "a quota on its lines is used up",
    "demurrage": "loading more would add to its demurrage",
    "berth": "its berth or its lines serve others for the rest of the time",
    "final_stock": "all the rest is sold elsewhere or needed for the final stock",
    "release": "the stock is in tanks that are receiving, settling or in the lab",
    "min_volume": "it takes less than the min_volume of a run",
    "service": "its tanks serve other products as it closes",
    "stock": "no stock is left for it",
    "supply": "no tank holds stock for it",
    "later": "the stock that is ready goes to later runs",
    "lineup": "there is stock",
}
_NOT_FOUND = {
    "service": ", and the search did not find a way to change one in time",
    "stock": ", and the search did not find a way to make more",
    "supply": ", and the search did not find a way to supply more",
    "lineup": ", but the search did not find a way to ship it",
}
_SHOWN = ", and it is proven that no schedule earns more by shipping more"


def short_orders(problem: Problem, verdict: Verdict, is_best: bool) -> Iterator[ShortOrder]:
    plant = problem.physical
    for order in verdict.deliveries:
        wanted = order.min if order.max is None or order.max > _NO_LIMIT * problem.typical_volume else order.max
        short = wanted - order.delivered
        if order.position is None or short <= _NEARLY * wanted:
            continue
        start, end = words.minute(plant, order.start), words.minute(plant, order.end)
        cause = _cause(problem, verdict, order)
        name = (plant.case.outlets[order.outlet].orders or ())[order.position].name
        whose = order.outlet if name is None else f"{name} at {order.outlet}"
        reason = _REASONS[cause] + (_SHOWN if is_best and cause in _NOT_FOUND else _NOT_FOUND.get(cause, ""))
        message = f"{whose} {words.during(start, end)}, {words.volume(plant, short, 3)} short: {reason}."
        yield ShortOrder(
            outlet=order.outlet,
            position=order.position,
            start=start,
            end=end,
            short=short,
            cause=cause,
            message=message,
            unit=plant.labels.volume,
        )


def most_deliverable(problem: Problem, outlet: str, span: Span) -> float:
    """What the outlet's lines could carry in that time, at their top rates."""
    top = np.zeros((len(problem.physical.links), len(problem.midpoints)))
    for link in problem.physical.into[outlet]:
        top[link.index] = problem.top[problem.network.lines([link])].max(axis=0, initial=0.0)
    return float(top_intake(problem.physical, outlet, top) @ np.diff(np.clip(problem.events, *span)))


def _cause(problem: Problem, verdict: Verdict, order: Delivery) -> str:
    case, span = problem.physical.case, (max(order.start, 0.0), min(order.end, problem.physical.horizon))
    most = most_deliverable(problem, order.outlet, span)
    if order.delivered >= most * (1 - _NEARLY):
        return "rate" if most else "closed"
    lines, periods = problem.into[order.outlet], np.diff(np.clip(problem.events, *span)) > 0
    ship = next((s for s in problem.jetties.get(order.outlet, ()) if s.position == order.position), None)
    margins = (problem.margin[lines] + (problem.margin[ship.line] if ship else 0))[:, periods]
    if not order.shortfall and (margins <= 0).all():
        return "price"
    is_small = min(most, order.max or np.inf) < problem.min_volume[lines].min()
    if is_small and not order.delivered and span[1] < problem.plant.horizon:
        return "min_volume"
    if any(
        _is_used_up(verdict, each)
        for each in problem.physical.quotas
        if set(problem.physical.into[order.outlet]) <= set(each.links)
    ):
        return "quota"
    if ship and ship.demurrage and any(c.late for c in verdict.ships if is_call_of(problem, c, ship)):
        # The most that another hour of loading could earn.
        gains = np.maximum(margins + _unmet(problem, order), 0.0) * problem.top[lines][:, periods]
        if gains.sum(axis=0).max() <= ship.demurrage:
            return "demurrage"
    if _is_taken(problem, verdict, order):
        return "berth"
    tanks = [link.port for link in problem.physical.into[order.outlet] if link.port in case.tanks]
    if not tanks:
        return "supply"
    products = {case.outlets[order.outlet].product if case.tanks[n].products else case.tanks[n].product for n in tanks}
    if any(_ends_at_final_stock(problem, verdict, product) for product in products):
        return "final_stock"
    return _stock_at_closing(problem, verdict, order.outlet, span)


def _unmet(problem: Problem, order: Delivery) -> float:
    """What each m³ more would save in shortfall."""
    stated = (problem.physical.case.outlets[order.outlet].orders or ())[order.position or 0]
    return (stated.shortfall_cost or 0.0) if order.shortfall else 0.0


def _is_used_up(verdict: Verdict, quota: Allowance) -> bool:
    names = {link.name for link in quota.links}
    runs = [run for run in verdict.runs if run.line in names]
    carried = sum(run.rate * max(min(run.end, quota.end) - max(run.start, quota.start), 0.0) for run in runs)
    return quota.quota.max is not None and carried >= quota.quota.max * (1 - _NEARLY)


def _is_taken(problem: Problem, verdict: Verdict, order: Delivery) -> bool:
    """Whether other orders, or others at its equipment, leave it no time."""
    lines, start, end = problem.into[order.outlet], max(order.start, 0.0), min(order.end, problem.physical.horizon)
    gaps = {piece.name: piece.changeover for piece in problem.equipment if np.isin(lines, piece.lines).all()}
    busy = [(t.start - gaps[t.equipment], t.end + gaps[t.equipment]) for t in verdict.turns if t.equipment in gaps]
    busy += [(run.start, run.end) for run in verdict.runs if run.to == order.outlet and order.outlet in problem.jetties]
    return any(first <= start + _MINUTE and last >= end - _MINUTE for first, last in joined(busy, _MINUTE))


def _ends_at_final_stock(problem: Problem, verdict: Verdict, product: str | None) -> bool:
    case, end = problem.physical.case, problem.physical.horizon
    tanks = {name: tank for name, tank in case.tanks.items() if verdict.trace.product_at(name, end) == product}
    least = case.products[product].final_stock if product else 0.0
    held = sum(verdict.trace.level_at(name, end) for name in tanks)
    return least > sum(tank.heel for tank in tanks.values()) and held <= least * (1 + _NEARLY)


def _stock_at_closing(problem: Problem, verdict: Verdict, outlet: str, span: Span) -> str:
    """Where the stock is when the order's last chance passes."""
    trace, ends = verdict.trace, np.clip(problem.events, *span)
    open_periods = problem.usable[problem.into[outlet]].any(axis=0) & (np.diff(ends) > 0)
    hour = float(ends[1:][open_periods].max(initial=span[0]))
    causes = set()
    for link in problem.physical.into[outlet]:
        if (tank := problem.physical.case.tanks.get(link.port)) is None:
            continue
        held = [(p.start, p.end) for p in trace.periods[link.port] if p.state not in ("released", "sending")]
        spare = [level - tank.heel for time, level in trace.levels[link.port] if time >= hour]
        dregs = _NEARLY * min(tank.capacity, 10 * problem.typical_volume)
        if tank.products and trace.product_at(link.port, hour - 1e-3) not in problem.physical.services(link, link.port):
            causes.add("service")
        elif trace.level_at(link.port, hour) - tank.heel <= dregs:
            causes.add("stock")
        elif covers(held, hour - 1e-3) and not link.line.running:
            causes.add("release")
        else:
            causes.add("later" if min(spare) <= dregs else "lineup")
    return next(cause for cause in ("lineup", "later", "release", "stock", "service") if cause in causes)
