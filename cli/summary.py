"""What is printed about a verdict and about a solve."""

from cases.model import Case
from cases.plant import Plant
from cli.terminal import figure, percent, say, show_table
from hybrid.amounts import extra_decimals, money_heading, with_currency
from hybrid.output.wording import BEST_EFFORT, headline, steadiness_lines
from hybrid.result import Result
from hybrid.schedule.replan import change_lines, warnings_of
from hybrid.schedule.verdict import Call, Verdict
from hybrid.words import minute


def show_result(case: Case, result: Result, verdict: Verdict | None) -> None:
    """`verdict` is that of the schedule or of the best effort, if there is either."""
    say()
    for warning in warnings_of(result.replan) if result.replan else ():
        say(warning, "bold yellow")
    say(headline(result), "bold red" if result.schedule is None else "bold green")
    if result.schedule is not None:
        profit = with_currency(figure(result.profit), case.measures)
        say(f"Profit {profit}, bound {figure(result.bound)}, gap {percent(result.gap)}.")
        for line in steadiness_lines(result, case.measures):
            say(line)
    elif verdict is not None:
        say(BEST_EFFORT, "bold red")
        show_broken_rules(verdict)
    for line in change_lines(case, result.replan) if result.replan else ():
        say(line)
    if verdict is not None:
        show_earnings(case, verdict)
    for heading, counts in ("Stage", result.stages), ("Neighbourhood", result.neighbourhoods):
        if result.schedule is not None and counts:
            show_table(
                (heading, "Tries", "Gains", money_heading("Earned", case.measures), "Seconds"),
                ((name, s.tries, s.gains, figure(s.earned), figure(s.seconds, 1)) for name, s in counts.items()),
            )
    if result.explanation is not None:
        say()
        for line in result.explanation.lines():
            say(line)


def show_broken_rules(verdict: Verdict) -> None:
    for broken in verdict.broken:
        say(f"  {broken}")


def show_earnings(case: Case, verdict: Verdict) -> None:
    plant = Plant(case)
    parts = [(part, figure(amount)) for part, amount in verdict.parts.items() if amount]
    headers = "Profit by part", money_heading("Amount", plant.case.measures)
    show_table(headers, [*parts, ("total", figure(verdict.profit))])
    if verdict.deliveries:
        _show_deliveries(plant, verdict)
    if verdict.ships:
        headers_of_ships = "Ship", "At", "Start", "End", "Wait h", "Late h"
        demurrage = money_heading("Demurrage", plant.case.measures)
        show_table((*headers_of_ships, demurrage), (_ship_row(plant, ship) for ship in verdict.ships), text_columns=4)


def _show_deliveries(plant: Plant, verdict: Verdict) -> None:
    unit, more = plant.labels.volume, extra_decimals(plant.case.measures)
    rows = []
    for order in verdict.deliveries:
        volumes = figure(order.min or None, more), figure(order.max, more), figure(order.delivered, 1 + more)
        rows.append((order.outlet, order.name or order.during or "no order", *volumes))
    show_table(("Outlet", "Order", f"Min {unit}", f"Max {unit}", f"Delivered {unit}"), rows, text_columns=2)


def _ship_row(plant: Plant, ship: Call) -> tuple[str, ...]:
    start, end = (None if hour is None else f"{minute(plant, hour):%m-%d %H:%M}" for hour in (ship.start, ship.end))
    figures = figure(ship.wait, 1), figure(ship.late, 1), figure(ship.demurrage or None, 0)
    return ship.name, ship.node, start or "not served", end or "-", *figures
