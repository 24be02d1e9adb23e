"""What is printed about a verdict and about a solve."""

from cli.terminal import figure, percent, say, show_table
from hybrid.output.wording import BEST_EFFORT, headline
from hybrid.result import Result
from hybrid.schedule.verdict import Verdict


def show_result(result: Result, verdict: Verdict | None) -> None:
    """`verdict` is that of the schedule or of the best effort, if there is either."""
    say()
    say(headline(result), "bold red" if result.schedule is None else "bold green")
    if result.schedule is not None:
        say(f"Profit {figure(result.profit)}, bound {figure(result.bound)}, gap {percent(result.gap)}.")
    elif verdict is not None:
        say(BEST_EFFORT, "bold red")
        show_broken_rules(verdict)
    if verdict is not None:
        show_earnings(verdict)
    for heading, counts in ("Stage", result.stages), ("Neighbourhood", result.neighbourhoods):
        if result.schedule is not None and counts:
            show_table(
                (heading, "Tries", "Gains", "Earned", "Seconds"),
                ((name, s.tries, s.gains, figure(s.earned), figure(s.seconds, 1)) for name, s in counts.items()),
            )
    if result.explanation is not None:
        say()
        for line in result.explanation.lines():
            say(line)


def show_broken_rules(verdict: Verdict) -> None:
    for broken in verdict.broken:
        say(f"  {broken}")


def show_earnings(verdict: Verdict) -> None:
    parts = [(part, figure(amount)) for part, amount in verdict.parts.items() if amount]
    show_table(("Profit by part", "Amount"), [*parts, ("total", figure(verdict.profit))])
    if verdict.deliveries:
        show_table(
            ("Outlet", "Order", "Min m³", "Max m³", "Delivered m³"),
            (
                (d.outlet, d.during or "no order", figure(d.min or None, 0), figure(d.max, 0), figure(d.delivered, 1))
                for d in verdict.deliveries
            ),
            text_columns=2,
        )
