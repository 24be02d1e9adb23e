"""The values of a case by their paths: how to read one, replace it, and name it."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from attrs import evolve

from cases.measures import labels
from cases.model import Case
from cases.plant import Plant
from cases.solving.arrays import Floats, Mask
from cases.solving.primitives import Key
from hybrid import words

_STEP = "value"
SHARE = "share"
"""The unit of a component's share, which is a fraction."""


def value_at(holder: Any, key: Key) -> Any:
    for part in key:
        holder = holder[part] if isinstance(holder, Mapping | tuple) else getattr(holder, str(part))  # type: ignore[index]
    return holder


def with_value(holder: Any, key: Key, value: object) -> Any:
    if not key:
        return value
    part, inner = key[0], with_value(value_at(holder, key[:1]), key[1:], value)
    if isinstance(holder, Mapping):
        return {**holder, part: inner}
    if isinstance(holder, tuple):
        return tuple(inner if place == part else item for place, item in enumerate(holder))
    return evolve(holder, **{str(part): inner})


def by_step(plant: Plant, key: Key, times: Floats) -> Iterator[tuple[Key, Mask]]:
    """The path to each step of a value, or to the value if it has none, with the slots in which it holds."""
    profile, middles = value_at(plant.case, key), (times[:-1] + times[1:]) / 2
    if not isinstance(profile, tuple):
        yield key, np.ones(len(middles), dtype=bool)
        return
    places = plant.over(tuple(evolve(step, value=place) for place, step in enumerate(profile)), middles)
    yield from (((*key, int(place), _STEP), places == place) for place in np.unique(places))


def without_step(key: Key) -> Key:
    return key[:-2] if key[-1] == _STEP and isinstance(key[-2], int) else key


def kind_of(key: Key) -> str:
    """The key of the case's entry under which the value lies, such as `spec`, `orders` or `min_rate`."""
    key = without_step(key)
    return str(key[-1] if key[2:3] == ("modes",) else key[2] if key[2:] else key[0])


def pin_name(case: Case, place: str | int) -> str:
    pin = case.pins[int(place)]
    return f"pin {int(place) + 1} ({pin.line} during {pin.during})"


def quota_name(case: Case, place: str | int) -> str:
    return f"quota {int(place) + 1} ({', '.join(case.quotas[int(place)].lines)})"


def owner_name(key: Key) -> str:
    return f"{key[1]} in mode {key[3]}" if key[2] == "modes" else str(key[1])


def named(case: Case, key: Key) -> tuple[str, str]:
    """The value in words, and its unit."""
    units, kind = labels(case.measures), kind_of(key)
    if key != without_step(key):
        (what, unit), begins = named(case, key[:-2]), max(value_at(case, key[:-1]).from_, case.start)
        return f"{what} (its step of {words.day(begins)} {begins:%H:%M})", unit
    if key[0] == "pins":
        return f"the volume of {pin_name(case, key[1])}", units.volume
    if key[0] == "quotas":
        return f"the {kind} of {quota_name(case, key[1])}", "runs" if kind == "max_runs" else units.volume
    match kind:
        case "spec":
            return f"the {key[3]} {key[4]} of {key[1]}", str(key[3])
        case "margins":
            return f"the {key[3]} margin of {key[1]}", str(key[3])
        case "shares":
            return f"the {key[4]} share of {key[3]} in {key[1]}", SHARE
        case "safe":
            return f"the safe {key[3]} of {'tank ' * (key[0] == 'tanks')}{key[1]}", units.volume
        case "orders":
            order = value_at(case, key[:-1])
            whose = f"order {order.name} of {key[1]}" if order.name else f"the order of {key[1]} during {order.during}"
            return f"the {key[4]} of {whose}", units.volume
        case "cargoes":
            return f"the volume of cargo {value_at(case, key[:-1]).name} of {key[1]}", units.volume
    return f"the {kind} of {owner_name(key)}", units.rate if kind.endswith("rate") else units.volume
