"""The page that compares a batch's runs: one file that works offline."""

from collections import Counter
from collections.abc import Mapping, Sequence
from urllib.parse import quote

from markupsafe import Markup

from hybrid.batches.charts import charts
from hybrid.batches.extras import ship_parts, solved_by_currency
from hybrid.batches.plan import value_text
from hybrid.batches.runs import RunOutcome
from hybrid.output.beside import latest
from hybrid.output.folder import REPORT
from hybrid.report.page import page, section, table


def page_of(outcomes: Sequence[RunOutcome], delivered: Sequence[Mapping[str, float]]) -> bytes:
    """`delivered` holds each run's volume by outlet."""
    title = f"Batch of {len(outcomes)} {'run' if len(outcomes) == 1 else 'runs'}"
    statuses = ", ".join(f"{count} {status}" for status, count in Counter(o.status for o in outcomes).items())
    troubles = [(_link(outcome), outcome.status, outcome.message) for outcome in outcomes if outcome.message]
    return page(
        title,
        Markup("<header><h1>{}</h1><p>{}</p></header>").format(title, statuses),
        section("runs", "Runs", _runs(outcomes)),
        section("troubles", "Runs with no result", table(("Run", "Status", "Why"), troubles) if troubles else Markup()),
        *(section(f"chart-{number}", *drawn) for number, drawn in enumerate(charts(outcomes, delivered))),
    )


def _runs(outcomes: Sequence[RunOutcome]) -> Markup:
    parts = ship_parts(outcomes)
    headers = ["Run", *outcomes[0].run.changes, "Status", "Profit", "Against the best", "Bound", "Gap, %", "Seconds"]
    headers += map(str.capitalize, parts)
    best = {currency: max(o.profit or 0.0 for o in runs) for currency, runs in solved_by_currency(outcomes).items()}
    rows = [[*_row(o, best.get(o.measures.currency, 0.0)), *map(o.parts.get, parts)] for o in outcomes]
    at = headers.index("Profit")
    headers.insert(at, "Currency")
    for row, outcome in zip(rows, outcomes, strict=True):
        row.insert(at, outcome.run.measures.currency if outcome.run.measures else None)
    return table(headers, rows)


def _row(outcome: RunOutcome, best: float) -> list[str | float | None]:
    """`best` is the highest profit in this run's currency."""
    profit, gap = outcome.profit, outcome.result.get("gap")
    return [
        _link(outcome),
        *map(value_text, outcome.run.changes.values()),
        Markup('<span class="bad">{}</span>').format(outcome.status) if outcome.message else outcome.status,
        profit,
        None if profit is None else profit - best,
        outcome.result.get("bound"),
        None if gap is None else 100 * gap,
        outcome.result.get("seconds"),
    ]


def _link(outcome: RunOutcome) -> str:
    name = outcome.folder.name
    report = latest(outcome.folder / REPORT)
    return Markup('<a href="{}/{}">{}</a>').format(quote(name), report.name, name) if report.is_file() else name
