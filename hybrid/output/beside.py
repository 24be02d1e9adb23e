"""Where a file goes when another program has locked its place, as Excel does on Windows."""

import os
from pathlib import Path

from cases.atomic import Writer, discard, write_first_free

_MARKS = ("", ".latest", *(f".latest-{number}" for number in range(2, 6)))


def places_for(path: Path) -> list[Path]:
    """schedule.xlsx, schedule.latest.xlsx, schedule.latest-2.xlsx and so on."""
    return [path.with_stem(path.stem + mark) for mark in _MARKS]


def write_at_or_beside(path: Path, write: Writer) -> Path:
    """Says where the file went. What an earlier write left further along is out of date, and goes."""
    places = places_for(path)
    place = write_first_free(places, write)
    discard(places[places.index(place) + 1 :])
    return place


def latest(path: Path) -> Path:
    """Where the last write went."""
    return next(filter(os.path.isfile, reversed(places_for(path))), path)


def notice(path: Path, place: Path) -> str:
    return (
        f"{path} could not be replaced, perhaps because another program has it open. "
        f"It is out of date: the new one is beside it, as {place.name}."
    )
