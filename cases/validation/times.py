"""Times that do not fit the horizon, or each other."""

from datetime import datetime, timedelta

from attrs import evolve

from cases import limits
from cases.fields import CASE
from cases.model import Case
from cases.plant import INSTANT, Plant, Window
from cases.shapes import Varying
from cases.validation.entries import Finding, Findings, KeyPath
from cases.validation.values import values_in

_PAST_TIMES = {"tanks": ("last_receipt", "idle_since"), "units": ("mode_since", "idle_since"), "lines": ("since",)}


def horizon(case: Case) -> Findings:
    longest = timedelta(days=limits.HORIZON_DAYS)
    if case.end <= case.start:
        yield Finding(("end",), case.end, f"this is not after the start, {case.start}", "Correct the start or the end")
    elif case.end - case.start > longest:
        problem = f"the horizon is {(case.end - case.start).days} days, past the limit of {longest.days}"
        yield Finding(("end",), case.end, problem, "Check the year, or schedule it in parts")
    elif case.step and (case.end - case.start) / timedelta(hours=1) / case.step > limits.STEPS:
        problem = f"this cuts the horizon into more than the limit of {limits.STEPS} steps"
        yield Finding(("step",), case.step, problem, "Lengthen it, or leave it out for continuous time")
    changeovers = [(section, "changeover") for section in ("equipment", "tanks", "units")]
    for section, key in (("products", "settle"), ("products", "analysis"), *changeovers):
        for name, item in getattr(case, section).items():
            if (hours := getattr(item, key)) > limits.WAIT_HOURS:
                problem = f"this is past the limit of {limits.WAIT_HOURS} hours"
                yield Finding((section, name, key), hours, problem, "Give the wait in hours")


def without_horizon(case: Case) -> Case:
    """The case over one hour, for the checks that do not depend on a horizon that is at fault."""
    return evolve(case, end=case.start + timedelta(hours=1), lab=None)


def findings(plant: Plant) -> Findings:
    for check in (_past_events, _orders, _steps):
        yield from check(plant)


def _past_events(plant: Plant) -> Findings:
    case = plant.case
    past: list[tuple[KeyPath, datetime | None]] = [
        ((section, name, key), getattr(item, key))
        for section, keys in _PAST_TIMES.items()
        for name, item in getattr(case, section).items()
        for key in keys
    ]
    past += [(("lines", name, "blend", "ended"), line.blend.ended) for name, line in case.lines.items() if line.blend]
    for path, moment in past:
        if moment is not None and moment > case.start:
            problem = f"this is after the start, {case.start}"
            yield Finding(path, moment, problem, "Give a time up to the start, or leave it out")
    for name, piece in case.equipment.items():
        problem, remedy = f"this is after the start, {case.start}", "Give the start, if the use is still going on"
        for key in ("ended", "vacated") if piece.last_use else ():
            if (moment := getattr(piece.last_use, key)) is not None and moment > case.start:
                yield Finding(("equipment", name, "last_use", key), moment, problem, remedy)


def _orders(plant: Plant) -> Findings:
    for name, windows in plant.orders.items():
        latest: Window | None = None
        latest_unnamed: Window | None = None
        for window in sorted(windows, key=lambda window: window.start):
            other = latest if window.order.name is None else latest_unnamed
            if other and window.start < other.end - INSTANT:
                path = ("outlets", name, "orders", window.position, "during")
                problem = f"this overlaps the order during {other.order.during}"
                remedy = "Give both a name, move one of them, or join them into one order"
                yield Finding(path, window.order.during, problem, remedy)
            if latest is None or window.end > latest.end:
                latest = window
            if window.order.name is None and (latest_unnamed is None or window.end > latest_unnamed.end):
                latest_unnamed = window


def _steps(plant: Plant) -> Findings:
    start = plant.case.start
    for path, profile in values_in(plant.case, CASE, lambda shape: isinstance(shape, Varying)):
        if not isinstance(profile, tuple):
            continue
        first = min(profile, key=lambda step: step.from_)
        if first.from_ > start:
            problem = f"no value is given between the start, {start}, and this first step"
            yield Finding((*path, profile.index(first), "from"), first.from_, problem, "Add a step from the start")
        values = {step.from_: step.value for step in reversed(profile)}
        for position, step in enumerate(profile):
            if abs(values[step.from_] - step.value) > 0:
                problem = "an earlier step gives another value from the same time"
                yield Finding((*path, position, "from"), step.from_, problem, "Keep one, or correct the time")
