"""Why each order of a valid schedule is short."""

from collections.abc import Iterator

import numpy as np

from cases.calendars import Span, covers
from cases.rates import top_intake
from cases.solving.problem import Problem
from hybrid import words
from hybrid.explanation import ShortOrder
from hybrid.schedule.verdict import Delivery, Verdict

_NEARLY = 1e-4
_NO_LIMIT = 1e4
"""Batches. A `max` beyond that stands for none."""
_REASONS = {
    "closed": "the outlet or its lines are shut throughout",
    "rate": "its lines run at their top rate whenever it is open",
    "price": "the price does not cover what the product costs or is worth in stock",
    "final_stock": "all the rest is sold elsewhere or needed for the final stock",
    "release": "the stock is in tanks that are receiving, settling or in the lab",
    "stock": "its tanks are down to the heel, or no more can be made for it",
    "later": "the stock that is ready goes to later runs",
    "lineup": "there is stock, but no run that ships it on spec was found to pay",
}


def short_orders(problem: Problem, verdict: Verdict) -> Iterator[ShortOrder]:
    plant = problem.plant
    for order in verdict.deliveries:
        wanted = order.min if order.max is None or order.max > _NO_LIMIT * problem.typical_volume else order.max
        short = wanted - order.delivered
        if order.position is None or short <= _NEARLY * wanted:
            continue
        start, end = words.minute(plant, order.start), words.minute(plant, order.end)
        cause = _cause(problem, verdict, order)
        message = f"{order.outlet} {words.during(start, end)}, {words.number(short, 3)} m³ short: {_REASONS[cause]}."
        yield ShortOrder(
            outlet=order.outlet,
            position=order.position,
            start=start,
            end=end,
            short=short,
            cause=cause,
            message=message,
        )


def most_deliverable(problem: Problem, outlet: str, span: Span) -> float:
    """What the outlet's lines could carry in that time, at their top rates."""
    hours = np.diff(np.clip(problem.events, *span))
    return float(top_intake(problem.plant, outlet, problem.top) @ hours)


def _cause(problem: Problem, verdict: Verdict, order: Delivery) -> str:
    case, span = problem.case, (max(order.start, 0.0), min(order.end, problem.plant.horizon))
    most = most_deliverable(problem, order.outlet, span)
    if order.delivered >= most * (1 - _NEARLY):
        return "rate" if most else "closed"
    lines, periods = problem.into[order.outlet], np.diff(np.clip(problem.events, *span)) > 0
    if not order.shortfall and (problem.margin[lines][:, periods] <= 0).all():
        return "price"
    tanks = [link.port for link in problem.plant.into[order.outlet] if link.port in case.tanks]
    if not tanks:
        return "stock"
    if any(_ends_at_final_stock(problem, verdict, case.tanks[tank].product) for tank in tanks):
        return "final_stock"
    return _stock_at_closing(problem, verdict, order.outlet, span)


def _ends_at_final_stock(problem: Problem, verdict: Verdict, product: str | None) -> bool:
    case, end = problem.case, problem.plant.horizon
    tanks = {name: tank for name, tank in case.tanks.items() if tank.product == product}
    least = case.products[product].final_stock if product else 0.0
    held = sum(verdict.trace.level_at(name, end) for name in tanks)
    return least > sum(tank.heel for tank in tanks.values()) and held <= least * (1 + _NEARLY)


def _stock_at_closing(problem: Problem, verdict: Verdict, outlet: str, span: Span) -> str:
    """Where the stock is when the order's last chance passes."""
    trace, ends = verdict.trace, np.clip(problem.events, *span)
    open_periods = problem.usable[problem.into[outlet]].any(axis=0) & (np.diff(ends) > 0)
    hour = float(ends[1:][open_periods].max(initial=span[0]))
    causes = set()
    for link in problem.plant.into[outlet]:
        if (tank := problem.case.tanks.get(link.port)) is None:
            continue
        held = [(p.start, p.end) for p in trace.periods[link.port] if p.state not in ("released", "sending")]
        spare = [level - tank.heel for time, level in trace.levels[link.port] if time >= hour]
        dregs = _NEARLY * min(problem.capacity[link.port], 10 * problem.typical_volume)
        if trace.level_at(link.port, hour) - tank.heel <= dregs:
            causes.add("stock")
        elif covers(held, hour - 1e-3) and not link.line.running:
            causes.add("release")
        else:
            causes.add("later" if min(spare) <= dregs else "lineup")
    return next(cause for cause in ("lineup", "later", "release", "stock") if cause in causes)
