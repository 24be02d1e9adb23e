"""Times, amounts and lists as a scheduler says them."""

from collections.abc import Iterable
from datetime import datetime, timedelta
from decimal import Decimal

from cases.plant import Plant

_MONTHS = "January February March April May June July August September October November December"


def minute(plant: Plant, hour: float) -> datetime:
    return (plant.clock(hour) + timedelta(seconds=30)).replace(second=0, microsecond=0)


def day(moment: datetime) -> str:
    # Not strftime, whose month names follow the locale.
    return f"{moment.day} {_MONTHS.split()[moment.month - 1]}"


def at(moment: datetime) -> str:
    return f"on {day(moment)} at {moment:%H:%M}"


def during(start: datetime, end: datetime) -> str:
    if end - start == timedelta(days=1) and not (start.hour or start.minute):
        return f"on {day(start)}"
    last = f"{end:%H:%M}" if end.date() == start.date() else f"{day(end)} {end:%H:%M}"
    return f"from {day(start)} {start:%H:%M} to {last}"


def number(value: float, digits: int = 4) -> str:
    """About that many significant digits, with no exponent and no rounding left of the point."""
    if abs(value) >= 10 ** (digits - 1):
        return f"{value:,.0f}"
    return f"{Decimal(f'{value:z.{digits}g}'):,f}"


def volume(plant: Plant, amount: float, digits: int = 4) -> str:
    return f"{number(amount, digits)} {plant.labels.volume}"


def rate(plant: Plant, per_hour: float, digits: int = 4) -> str:
    return f"{number(per_hour * plant.labels.rate_hours, digits)} {plant.labels.rate}"


def listed(names: Iterable[str]) -> str:
    *first, last = names
    return f"{', '.join(first)} and {last}" if first else last


def tanks_are(plant: Plant, tanks: list[str]) -> str:
    """`the solvent tanks are` where that is all of them, and otherwise their names."""
    everyone = plant.case.tanks
    partial = {tank.product for name, tank in everyone.items() if name not in tanks}
    products = [everyone[name].product for name in tanks]
    whole = dict.fromkeys(each for each in products if each and each not in partial and products.count(each) > 1)
    groups = [f"the {product} tanks" for product in whole]
    if others := [name for name in tanks if everyone[name].product not in whole]:
        groups.append(f"{'tanks' if len(others) > 1 else 'tank'} {listed(others)}")
    return f"{listed(groups)} {'are' if len(tanks) > 1 else 'is'}"


def sentence(text: str) -> str:
    """For text that begins with a word of ours, and not with a name."""
    return f"{text[0].upper()}{text[1:]}."
