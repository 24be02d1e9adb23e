"""A table before it is drawn, so that the workbook and the report show the same one."""

from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

from cases.measures import TONNE
from cases.model import Measures
from cases.plant import Plant
from hybrid.words import minute

Cell = str | float | datetime | None

TEXT, CLOCK, DAY_AND_TIME = "@", "ddd yyyy-mm-dd hh:mm", "ddd d mmm hh:mm"
VOLUME, HOURS, MONEY = "#,##0.0", "0.00", "#,##0.00"
QUALITY, SHARE, COUNT, IN_FULL = "0.000", "0.0%", "#,##0", "0.000000000"
FINE = "0.000###"


class Column(NamedTuple):
    title: str
    form: str = TEXT
    derived: bool = False
    """Greyed, because editing it changes nothing."""
    wrapped_at: int | None = None
    """The width in characters of a column of sentences."""


class Row(NamedTuple):
    cells: Sequence[Cell]
    alarm: bool = False
    opens_group: bool = False
    muted: bool = False


class Listing(NamedTuple):
    title: str
    caption: str
    columns: Sequence[Column]
    rows: Sequence[Row]


def moment(plant: Plant, hour: float) -> datetime:
    """To the minute, and within the horizon however mistyped the hour is."""
    return minute(plant, min(max(hour, 0.0), plant.horizon))


def amount_word(measures: Measures) -> str:
    return "Mass" if measures.volume == TONNE else "Volume"


def amount_column(plant: Plant) -> Column:
    return Column(f"{amount_word(plant.case.measures)} ({plant.labels.volume})", VOLUME)


def rate_column(plant: Plant) -> Column:
    return Column(f"Rate ({plant.labels.rate})", VOLUME)
