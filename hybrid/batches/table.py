"""The table of a batch, with a row per run: as a DataFrame, as CSV and as a workbook."""

import io
import warnings
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd
from xlsxwriter import Workbook

from cases.atomic import OutputError, OutputWarning, discard, writer_of
from cases.measures import labels
from cases.readers.grids import as_csv_text
from hybrid.amounts import extra_decimals
from hybrid.batches.extras import SHIP_PARTS, ship_parts, states_measures
from hybrid.batches.page import page_of
from hybrid.batches.plan import value_text
from hybrid.batches.runs import RunOutcome
from hybrid.output.beside import latest, notice, places_for, write_at_or_beside
from hybrid.output.folder import SCHEDULE_FILES
from hybrid.schedule.files.sheets import Book, Sheet
from hybrid.schedule.handouts.listing import COUNT, HOURS, MONEY, TEXT, VOLUME, Column, Row

FILES = CSV, WORKBOOK, PAGE = "batch.csv", "batch.xlsx", "batch.html"
DELIVERED = "delivered: "
_FIGURES = {"profit": MONEY, "bound": MONEY, "gap": "0.00%", "seconds": HOURS} | dict.fromkeys(SHIP_PARTS, MONEY)
_ORDER_KEYS = ("outlet", "during", "min", "max", "delivered")


def clear_tables(out: Path) -> None:
    """A table that is locked stays, and the new one will be written beside it."""
    discard(place for name in FILES for place in places_for(out / name))


def write_tables(outcomes: Sequence[RunOutcome], out: Path) -> pd.DataFrame:
    delivered = [_delivered(outcome) for outcome in outcomes]
    outlets = list(dict.fromkeys(outlet for volumes in delivered for outlet in volumes))
    parts = ship_parts(outcomes)
    rows = []
    for outcome, volumes in zip(outcomes, delivered, strict=True):
        amounts: dict[str, float | str | None] = {part: outcome.parts.get(part) for part in parts}
        amounts |= _units(outcome)
        rows.append(_row(outcome, amounts | {f"{DELIVERED}{outlet}": volumes.get(outlet) for outlet in outlets}))
    table = pd.DataFrame(rows).astype({name: float for name in rows[0] if _is_figure(name)})
    inert = table.map(lambda cell: as_csv_text(cell) if isinstance(cell, str) else cell).rename(columns=as_csv_text)
    if not states_measures(outcomes):
        # For m³ alone, the file would need a byte-order mark, which some programs take for part of the first heading.
        inert["volume_unit"] = [outcome.measures.volume if outcome.run.measures else None for outcome in outcomes]
    text = inert.to_csv(index=False)
    csv = text.encode("ascii" if text.isascii() else "utf-8-sig")
    _write_each(out, {CSV: csv, WORKBOOK: _workbook(rows, outcomes), PAGE: page_of(outcomes, delivered)})
    for path in [*(out / name for name in FILES), *(o.folder / name for o in outcomes for name in SCHEDULE_FILES)]:
        if (place := latest(path)) != path:
            warnings.warn(notice(path, place), OutputWarning, stacklevel=4)
    return table


def _write_each(out: Path, contents: dict[str, bytes]) -> None:
    """One that fails does not stop the others."""
    failures = []
    for name, content in contents.items():
        try:
            write_at_or_beside(out / name, writer_of(content))
        except OutputError as error:
            failures.append(str(error))
    if failures:
        raise OutputError("\n".join(failures))


def _is_figure(column: str) -> bool:
    return column in _FIGURES or column.startswith(DELIVERED)


def _delivered(outcome: RunOutcome) -> dict[str, float]:
    volumes: Counter[str] = Counter()
    for delivery in outcome.deliveries:
        volumes[delivery["outlet"]] += delivery["delivered"]
    return dict(volumes)


def _units(outcome: RunOutcome) -> dict[str, str | None]:
    own = labels(outcome.run.measures) if outcome.run.measures else None
    return {"currency": own.money if own else None, "volume_unit": own.volume if own else None}


def _row(outcome: RunOutcome, amounts: dict[str, float | str | None]) -> dict[str, Any]:
    run, result = outcome.run, outcome.result
    swept = {
        path: value if isinstance(value, int | float) else value_text(value) for path, value in run.changes.items()
    }
    return {
        "run": outcome.folder.name,
        "case": run.case,
        **swept,
        "seed": run.seed,
        "status": outcome.status,
        "profit": outcome.profit,
        **{key: result.get(key) for key in ("bound", "gap", "seconds", "stop")},
        **amounts,
        "attempts": outcome.attempts,
        "reused": outcome.reused,
        "message": outcome.message,
        "case_hash": result.get("provenance", {}).get("case_hash"),
    }


def _workbook(rows: list[dict[str, Any]], outcomes: Sequence[RunOutcome]) -> bytes:
    forms = {**_FIGURES, "seed": "0", "attempts": COUNT, **dict.fromkeys(outcomes[0].run.changes, "General")}
    volume = VOLUME + "0" * max(extra_decimals(outcome.measures) for outcome in outcomes)
    units = {labels(outcome.measures).volume for outcome in outcomes}
    unit = units.pop() if len(units) == 1 else "the row's volume_unit"
    orders = [order | _units(o) | {"run": o.folder.name} for o in outcomes for order in o.deliveries]
    columns = [*map(Column, ("run", *_ORDER_KEYS[:2])), *(Column(key, volume) for key in _ORDER_KEYS[2:])]
    columns += [Column("volume_unit")] + [Column("name")] * any(order.get("name") for order in orders)
    content = io.BytesIO()
    with Workbook(content, {"in_memory": True}) as workbook:
        book = Book(workbook, None)
        Sheet(book, "Runs", "Runs", f"Each run has a folder of its name. Deliveries are in {unit}.").main_table(
            [Column(name, forms.get(name, volume if _is_figure(name) else TEXT)) for name in rows[0]],
            (Row([_cell(value) for value in row.values()], alarm=row["profit"] is None) for row in rows),
        )
        Sheet(book, "Orders", "Orders and deliveries", f"A row for each order of each run, in {unit}.").main_table(
            columns, (Row([order.get(column.title) for column in columns]) for order in orders)
        )
    return content.getvalue()


def _cell(value: Any) -> Any:
    return ("yes" if value else "no") if isinstance(value, bool) else value
