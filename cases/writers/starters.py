"""Cases to start from: a small whole plant, or an empty week over a plant of the user's."""

import os
import re
from collections.abc import Iterator, Mapping
from datetime import date, timedelta
from itertools import takewhile
from pathlib import Path
from typing import Any

from attrs import evolve

from cases.blending import Blending
from cases.errors import nearest, refusal
from cases.fields import FORMAT
from cases.measures import TONNE
from cases.readers import read_case, read_plant
from cases.readers.bundled import bundled_cases
from cases.readers.formats import is_case
from cases.readers.measures import in_measures
from cases.units import volume_named
from cases.writers.data import case_to_data, with_units_named
from cases.writers.files import YAML, put_in_place, write_case, write_data
from cases.writers.tables import Table, tables_of

_STARTER = Path(__file__).with_name("starter.yaml")
_WEEKLY_SHEETS = ("case", "products", "tanks", "rates", "orders", "outages", "pins")
_WEEKLY_COLUMNS = ("name", "final_stock", "volume", "quality", "last_receipt", "last_use", "mode", "notes")
_BASE, _MEASURES, _START = (re.compile(f"^{key}:", re.MULTILINE) for key in ("base", "measures", "start"))
_ANSWERS = ("Best profit", "No schedule")
"""How the comment starts at the top of a small example."""


def write_starter(path: Path, plant: str | None = None, measures: Mapping[str, str] | None = None) -> None:
    """Writes the small starter, or a copy of a bundled plant, in any other `measures` that are given."""
    source = _STARTER if plant is None else _bundled(plant)
    case, text = read_case(source), source.read_text("utf-8")
    if path.suffix.lower() in YAML and not measures and _START.search(text) and not _BASE.search(text):
        put_in_place(path, lambda draft: draft.write_text(_naming_units(text), "utf-8"))
        return
    wanted = dict(measures or {})
    if plant is None and volume_named(wanted.get("volume", "")) == TONNE:
        case = evolve(case, measures=evolve(case.measures, volume=TONNE))  # Its numbers are invented either way.
    write_case(in_measures(case, evolve(case.measures, **wanted)), path)


def _naming_units(text: str) -> str:
    """The text is edited, and not written afresh, to keep its comments."""
    return text if _MEASURES.search(text) else _START.sub("measures: {volume: m3, rate: hour}\nstart:", text)


def bundled_plants() -> dict[str, str]:
    """What each plant is that a case can start from. The small cases that show one rule each come last."""
    plants, examples = {}, {}
    for name, file in bundled_cases().items():
        text = file.read_text("utf-8")
        if name == file.stem and re.search("^(start|base):", text, re.MULTILINE):
            comment = " ".join(line[2:] for line in takewhile(lambda line: line.startswith("# "), text.splitlines()))
            sentence = comment.partition(". ")[0].rstrip(".")
            if sentence.startswith(_ANSWERS):
                examples[name] = "A small example, with its answer at the top"
            else:
                plants[name] = sentence
    return dict(sorted(plants.items())) | dict(sorted(examples.items()))


def _bundled(name: str) -> Path:
    if file := bundled_cases().get(name):
        return file
    similar = nearest(name, bundled_plants())
    remedy = (
        f"Did you mean {similar}?" if similar else "`hybrid new --list` shows them, and `hybrid convert` copies a file"
    )
    raise refusal(name, "no bundled plant has this name", remedy)


def write_week(path: Path, base: str) -> None:
    """Writes the places for a week's stocks, rates, cargoes, orders and outages, under the names in `base`."""
    plant, has_horizon = read_plant(base)
    monday = date.today() + timedelta(days=7 - date.today().weekday())
    folder = path if path.is_dir() or not path.suffix else path.parent
    reference = Path(os.path.relpath(base, folder)).as_posix() if is_case(Path(base)) else base
    data: dict[str, Any] = {"format": FORMAT, "base": reference, "name": path.stem}
    stated = with_units_named(case_to_data(plant))
    below = tables_of(stated)
    data["measures"] = stated["measures"]
    if units := {name: {"unit": law.unit} for name, law in plant.properties.items() if law.unit}:
        data["properties"] = units
    if not has_horizon:
        data |= {"start": f"{monday} 00:00", "end": f"{monday + timedelta(days=7)} 00:00"}
    data["products"] = {name: {"final_stock": product.final_stock or None} for name, product in plant.products.items()}
    needs = Blending(plant).needs
    data["tanks"] = {}
    for name, tank in plant.tanks.items():
        served = [plant.products[each] for each in (tank.product, *tank.products) if each and each in plant.products]
        quality = {need: None for each in served for limited in each.spec for need in needs(limited)}
        state = {"quality": quality | dict(tank.quality), "crudes": stated["tanks"][name].get("crudes")}
        data["tanks"][name] = {"volume": tank.volume} | {key: value for key, value in state.items() if value}
        data["tanks"][name] |= {"product": tank.product} if tank.products else {}
    sheets, columns = [*_WEEKLY_SHEETS], [*_WEEKLY_COLUMNS]
    columns += ["product"] if any(tank.products for tank in plant.tanks.values()) else []
    columns += ["crudes"] if any(unit.assays for unit in plant.units.values()) else []
    if modes := {name: {"mode": unit.mode} for name, unit in plant.units.items() if unit.modes}:
        sheets.append("units")
        data["units"] = modes
    if any(source.cargoes is not None for source in plant.sources.values()):
        sheets.append("cargoes")
    if plant.equipment:
        sheets.append("equipment")
        data["equipment"] = {name: {} for name in plant.equipment}
    tables = list(_weekly(tables_of(data), below, sheets, columns))
    put_in_place(path, lambda draft: write_data(data, tables, draft, below))


def _weekly(tables: list[Table], below: list[Table], sheets: list[str], columns: list[str]) -> Iterator[Table]:
    for table, in_base in zip(tables, below, strict=True):
        if table.name not in sheets:
            continue
        if table.name == "cargoes":
            yield evolve(in_base, rows=[])  # With a column for each quality that the plant's cargoes have.
        elif table.name in ("products", "tanks", "units", "equipment"):
            kept = [n for n, column in enumerate(table.columns) if column.key.partition(".")[0] in columns]
            rows = [[row[n] for n in kept] for row in table.rows]
            yield evolve(table, columns=[table.columns[n] for n in kept], rows=rows)
        else:
            yield table
