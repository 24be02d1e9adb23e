"""schedule.json: transfers in hours since the case's start."""

import json
from datetime import datetime
from pathlib import Path
from typing import Any

from attrs import evolve

from cases.errors import Unreadable
from cases.measures import TONNE, VOLUME_UNITS
from cases.model import Case, Measures
from cases.plant import ARROW
from cases.readers.notation import POINT, Notation
from cases.readers.text import read_text, tidy
from cases.units import volume_named
from hybrid.schedule.files.table import as_schedule_error
from hybrid.schedule.model import Schedule, ScheduleError, Transfer
from hybrid.schedule.naming import NAMED, transfer_names
from hybrid.schedule.rebase import converted, require_convertible
from hybrid.schedule.size import refuse_too_large

_NUMBERS = ("start", "end", "volume")
_UNIT, _USUAL = "volume_unit", Measures()


def schedule_to_data(schedule: Schedule) -> dict[str, Any]:
    """The content of schedule.json. `start` and the unit are there if the schedule knows its case."""
    case = schedule.case
    stated = {} if case is None else {"start": case.start.isoformat(" "), _UNIT: case.measures.volume}
    transfers = [_as_data(transfer) for transfer in schedule.transfers]
    return {"format": 1, **stated, "profit": schedule.profit, "transfers": transfers}


def _as_data(t: Transfer) -> dict[str, Any]:
    named = {key: name for key in NAMED if (name := getattr(t, key)) is not None}
    return {"from": t.from_, "to": t.to, "start": t.start, "end": t.end, "volume": t.volume, **named}


def read_json(path: Path, case: Case) -> Schedule:
    """The schedule as stated, in the case's unit. Its case is `case`, moved to the start that the file states."""
    names = {name for line in case.lines for name in line.split(ARROW)}
    names.update(name for by_node in transfer_names(case).values() for each in by_node.values() for name in each)
    data = _parsed(path)
    if not isinstance(data, dict) or not isinstance(data.get("transfers"), list):
        raise ScheduleError(f'{path}: no "transfers" list, so it is not a schedule. Name a schedule.json.')
    if data.get("format", 1) != 1:
        raise ScheduleError(f"{path}: format is {_shown(data['format'])}, and this version reads format 1.")
    transfers = [
        _transfer(f"{path}, transfer {number}", item, names) for number, item in enumerate(data["transfers"], 1)
    ]
    refuse_too_large(path, case, transfers)
    profit = None if data.get("profit") is None else _number(str(path), "profit", data["profit"])
    start = case.start if data.get("start") is None else _start(path, data["start"])
    stated = Schedule(transfers, profit, case if start == case.start else evolve(case, start=start))
    return converted(stated, _measures(path, data, case.measures), case.measures)


def _measures(path: Path, data: dict[str, Any], own: Measures) -> Measures:
    """A file with a `start` and no unit is what a case in m³ once wrote. One with neither takes both from its case."""
    if data.get(_UNIT) is not None:
        if (unit := volume_named(str(data[_UNIT]))) not in (units := [*VOLUME_UNITS, TONNE]):
            raise ScheduleError(f"{path}: {_UNIT} is {_shown(data[_UNIT])}, not one of {', '.join(units)}.")
        stated = Measures(volume=str(unit))
        try:
            require_convertible(stated, own)
        except ScheduleError as error:
            raise ScheduleError(f"{path}: {error}") from None
        return stated
    if data.get("start") is not None and own.volume != _USUAL.volume:
        convert = "" if own.volume == TONNE else f'"{_UNIT}": "m3" to have it converted, or '
        raise ScheduleError(
            f"{path}: names no unit, as older schedules in m³ do, and the case is in {own.volume}. "
            f'Add {convert}"{_UNIT}": "{own.volume}".'
        )
    return own


def _parsed(path: Path) -> object:
    with as_schedule_error():
        text = read_text(path)
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        where = f"{path}, line {error.lineno}, column {error.colno}"
        raise ScheduleError(f"{where}: not valid JSON ({error.msg}).") from error
    except (ValueError, RecursionError) as error:
        raise ScheduleError(f"{path}: cannot be read as JSON ({error}).") from error


def _transfer(where: str, item: object, names: set[str]) -> Transfer:
    if not isinstance(item, dict):
        raise ScheduleError(f"{where}: {_shown(item)} is not an object with from, to, start, end and volume.")
    if missing := [key for key in ("from", "to", *_NUMBERS) if key not in item]:
        raise ScheduleError(f"{where}: has no {', '.join(missing)}.")
    from_, to = (_name(where, key, item[key], names) for key in ("from", "to"))
    named = {key: _name(where, key, item[key], names) for key in NAMED if item.get(key) not in (None, "")}
    start, end, volume = (_number(where, key, item[key]) for key in _NUMBERS)
    return Transfer(from_, to, start, end, volume, **named)


def _name(where: str, key: str, value: object, names: set[str]) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int):
        raise ScheduleError(f"{where}: {key} is {_shown(value)}, not a name.")
    return str(value) if str(value) in names else tidy(str(value))


def _number(where: str, key: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) < 1e300:
        hint = " Times are hours since the case's start." if key in ("start", "end") else ""
        raise ScheduleError(f"{where}: {key} is {_shown(value)}, not a finite number.{hint}")
    return float(value)


def _start(path: Path, value: object) -> datetime:
    problem = f"{path}: start is {_shown(value)}, not a plant time such as 2025-03-10 08:00."
    try:
        start = Notation(usual_decimal=POINT).moment(str(value))
    except Unreadable as error:
        raise ScheduleError(problem) from error
    if start.tzinfo:
        raise ScheduleError(problem)
    return start


def _shown(value: object) -> str:
    return json.dumps(value, ensure_ascii=False)[:60]
