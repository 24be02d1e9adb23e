"""Reads an elastic LP's slack: as levers that would take it away, and as obstacles in the plant's terms."""

from collections.abc import Iterator

import numpy as np

from cases.blending import DENSITY
from cases.calendars import Span, dated_period
from cases.plant import INSTANT, Plant
from cases.quality_units import unit_after
from cases.solving.arrays import Floats
from cases.solving.primitives import Key
from cases.solving.problem import Problem
from cases.solving.specs import Limit
from hybrid import words
from hybrid.explain.elastic import Infeasibility, slacks_by_rows, spec_rows
from hybrid.explain.levers import Lever, pin_name, quota_name, value_at
from hybrid.explain.orders import most_deliverable
from hybrid.explanation import Obstacle
from hybrid.schedule.rules.faults import stretches
from hybrid.schedule.verdict import RULE_NAMES

_PAUSE = 12.0
"""Hours within which two spells of one trouble are told as one."""


def levers_for(infeasibility: Infeasibility, evenly: bool = False) -> list[Lever]:
    """Specs and least rates are eased by their worst miss, or `evenly`, by their mean miss: no less will do."""
    found, hours = [], np.maximum(np.diff(infeasibility.times), INSTANT)
    for key, slack in infeasibility.taken.items():
        lever = Lever(key, float(slack.sum()))
        if key[-1] == "max_runs":
            found.append(lever.scaled(1 / infeasibility.model.problem.typical_volume))
        elif lever.is_feed:
            found += [Lever(key, volume, span) for span, volume in _spells(infeasibility, slack, pause=0.0)]
        elif lever.is_spec:
            found.append(Lever(key, _miss(infeasibility, key, evenly)))
        elif lever.is_peak:
            found.append(Lever(key, float(slack.sum() / hours.sum() if evenly else (slack / hours).max())))
        else:
            found.append(lever)
    return found


def obstacles_in(infeasibility: Infeasibility, levers: list[Lever]) -> Iterator[Obstacle]:
    """`levers` give the least by which each spec is missed."""
    plant = infeasibility.model.problem.physical
    for key, slack in infeasibility.taken.items():
        if key[0] == "quotas":
            yield _quota(plant, next(lever for lever in levers if lever.key == key))
        elif "cargoes" in key[2:3]:
            yield _on_board(infeasibility, key, float(slack.sum()))
        elif Lever(key).is_feed:
            yield from (_overflow(infeasibility, str(key[1]), *spell) for spell in _spells(infeasibility, slack))
        elif Lever(key).is_spec:
            (span, _), *_ = _spells(infeasibility, slack, np.inf)
            # With no lineup, the LP may put all that is off spec at any time that it likes.
            span = (0.0, plant.horizon) if infeasibility.model.frame.pooled.any() else span
            yield _off_spec(plant, next(lever for lever in levers if lever.key == key), span)
        elif key[-1] == "min_rate":
            yield from (_starved(infeasibility, key, *spell) for spell in _spells(infeasibility, slack))
        else:
            yield _short(infeasibility, key, float(slack.sum()))


def conflict(plant: Plant, pins: list[int]) -> Obstacle:
    periods = [dated_period(plant.case.pins[place].during) for place in pins]
    span = plant.hour(min(start for start, _ in periods)), plant.hour(max(end for _, end in periods))
    names = words.listed(pin_name(plant.case, place) for place in pins)
    text = f"{names} conflict: they cannot all hold" if len(pins) > 1 else f"{names} cannot hold"
    lines = ", ".join(dict.fromkeys(plant.case.pins[place].line for place in pins))
    return _obstacle(plant, "R14", lines, span, len(pins), "pins", words.sentence(text))


def index_slope(problem: Problem, limit: Limit, density: float) -> float:
    """How much a limit's scaled margin grows as the limit is eased by one unit of its property."""
    blending, slope = problem.physical.blending, 1.0
    if problem.tracking.is_linear(limit):
        nudge = 1e-6 * (abs(limit.value) or 1e-3)
        slope = abs(
            blending.index(limit.name, limit.value - limit.sign * nudge) - blending.index(limit.name, limit.value)
        )
        slope *= (density if blending.by_mass(limit.name) else 1.0) / nudge
    return slope / problem.tracking.scale[limit]


def _miss(infeasibility: Infeasibility, key: Key, evenly: bool) -> float:
    """In the property's unit, to first order."""
    model, values = infeasibility.model, infeasibility.values
    problem, plant = model.problem, model.problem.physical
    qualities = (getattr(port, "quality", {}) for port in plant.ports.values())
    stated = [plant.at(quality[DENSITY], 0) for quality in qualities if DENSITY in quality]
    slacks = slacks_by_rows(model)
    places = [rows for rows in spec_rows(problem) if rows.key == key and rows.name in slacks]
    slack = np.concatenate([values[slacks[rows.name]] for rows in places])
    volume = np.concatenate(
        [values[model.level[rows.port][-1:] if rows.line is None else model.volume[rows.line]] for rows in places]
    )
    trace = 1e-6 * problem.typical_volume
    miss = slack.sum() / max(volume.sum(), trace) if evenly else (slack / np.maximum(volume, trace)).max()
    return min(float(miss), 1.0) / index_slope(problem, places[0].limit, min(stated, default=1.0))


def _spells(infeasibility: Infeasibility, slack: Floats, pause: float = _PAUSE) -> list[tuple[Span, float]]:
    """When slack is taken, and how much. A spell that begins inside a slot is timed from the rate that follows."""
    times, found = infeasibility.times, list[tuple[Span, float]]()
    slack = np.pad(slack, (len(times) - 1 - len(slack), 0))
    hours = np.maximum(np.diff(times), INSTANT)
    for first, last in stretches(slack > 1e-6 * slack.sum()):
        start, volume = float(times[first]), float(slack[first:last].sum())
        if last - first > 1:
            start = max(start, float(times[first + 1] - slack[first] * hours[first + 1] / slack[first + 1]))
        if found and start - found[-1][0][1] <= pause:
            (start, _), earlier = found.pop()
            volume += earlier
        found.append(((start, max(float(times[last]), start + INSTANT)), volume))
    return found


def _tanks_at_limit(infeasibility: Infeasibility, span: Span, full: bool) -> list[str]:
    """The tanks whose capacity, or heel, adds to the slack in this span."""
    during = (infeasibility.times >= span[0] - INSTANT) & (infeasibility.times <= span[1] + INSTANT)
    worth = {tank: infeasibility.bound_values[level][during] for tank, level in infeasibility.model.level.items()}
    return [tank for tank, value in worth.items() if (value * (1 if full else -1) > 1e-7).any()]


def _joined(plant: Plant, node: str, downstream: bool) -> set[str]:
    """The nodes that this one's material can reach, or whose material can reach it."""
    ends = [(link.sender, link.to) if downstream else (link.to, link.sender) for link in plant.links]
    found = {node}
    while fresh := {far for near, far in ends if near in found} - found:
        found |= fresh
    return found


def _overflow(infeasibility: Infeasibility, source: str, span: Span, volume: float) -> Obstacle:
    plant = infeasibility.model.problem.physical
    start, end = (words.minute(plant, hour) for hour in span)
    reached = _joined(plant, source, downstream=True)
    full = [tank for tank in _tanks_at_limit(infeasibility, span, full=True) if tank in reached]
    stranded = f"{words.volume(plant, volume)} of {source} have nowhere to go"
    if not full:
        text = f"{stranded} {words.during(start, end)}: the lines, units and tanks that are free cannot take its rate."
        return _obstacle(plant, "R4", source, span, volume, plant.labels.volume, text)
    served = {node for tank in full for node in _joined(plant, tank, downstream=True)}
    outlets = [outlet for outlet in plant.case.outlets if outlet in served]
    hours = [span[0], *(hour for hour in plant.fixed_events if span[0] < hour < span[1] - INSTANT)]
    if outlets and not any(plant.accepts(outlet, hour + INSTANT) for outlet in outlets for hour in hours):
        until = f"before {words.listed(outlets)} can load"
    else:
        until = f"by {words.day(end)} {end:%H:%M}"
    text = f"{words.tanks_are(plant, full)} full {words.at(start)}, and {stranded} {until}"
    return _obstacle(plant, "R8", ", ".join(full), span, volume, plant.labels.volume, words.sentence(text))


def _on_board(infeasibility: Infeasibility, key: Key, volume: float) -> Obstacle:
    problem, plant = infeasibility.model.problem, infeasibility.model.problem.physical
    ship = next(ship for ship in problem.jetties[str(key[1])] if ship.position == key[3])
    span, reached = (ship.start, ship.end), {n for k in ship.hoses for n in _joined(plant, plant.links[k].to, True)}
    text = (
        f"Cargo {ship.name} of {ship.node} still has {words.volume(plant, volume)} on board {words.at(plant.case.end)}"
    )
    if full := [tank for tank in _tanks_at_limit(infeasibility, span, full=True) if tank in reached]:
        text += f": it does not fit, as {words.tanks_are(plant, full)} full."
    else:
        text += ": its lines, and any berth that it shares, have too few hours for it."
    return _obstacle(plant, "R15", ship.node, span, volume, plant.labels.volume, text)


def _quota(plant: Plant, lever: Lever) -> Obstacle:
    each = next(each for each in plant.quotas if each.position == lever.key[1])
    name, span = quota_name(plant.case, each.position), (max(each.start, 0.0), min(each.end, plant.horizon))
    if lever.key[-1] == "max_runs":
        text, unit = (
            f"{name} needs {words.number(lever.size, 2)} more than its max_runs of {each.quota.max_runs:g}",
            "runs",
        )
    else:
        short, wanted, unit = (
            words.volume(plant, lever.size),
            words.volume(plant, each.quota.min, 6),
            plant.labels.volume,
        )
        text = f"{name} is {short} short of its min of {wanted}"
    return _obstacle(plant, "R18", ", ".join(each.quota.lines), span, lever.size, unit, words.sentence(text))


def _empty_upstream(infeasibility: Infeasibility, node: str, span: Span) -> str:
    plant = infeasibility.model.problem.physical
    feeding = _joined(plant, node, downstream=False)
    empty = [tank for tank in _tanks_at_limit(infeasibility, span, full=False) if tank in feeding]
    return f" {words.sentence(f'{words.tanks_are(plant, empty)} down to the heel')}" if empty else ""


def _starved(infeasibility: Infeasibility, key: Key, span: Span, volume: float) -> Obstacle:
    plant, name = infeasibility.model.problem.physical, str(key[1])
    when = words.during(*(words.minute(plant, hour) for hour in span))
    least = words.rate(plant, value_at(plant.case, key), 6)
    text = f"{name} is starved {when}: it gets {words.volume(plant, volume)} too little for its min_rate of {least}."
    rule, node = ("R3", plant.link[name].sender) if key[0] == "lines" else ("R5", name)
    return _obstacle(
        plant, rule, name, span, volume, plant.labels.volume, text + _empty_upstream(infeasibility, node, span)
    )


def _off_spec(plant: Plant, lever: Lever, span: Span) -> Obstacle:
    _, owner, _, name, side = map(str, lever.key)
    limit = value_at(plant.case, lever.key)
    reached = limit + lever.size if side == "max" else limit - lever.size
    unit, when = unit_after(plant.case, name), words.during(*(words.minute(plant, hour) for hour in span))
    text = (
        f"{owner} cannot reach its {name} {side} of {limit:g}{unit} {when}: "
        f"it misses by {words.number(lever.size, 3)}{unit}, and comes no nearer than {words.number(reached)}{unit}."
    )
    return _obstacle(plant, "R12", owner, span, lever.size, name, text)


def _short(infeasibility: Infeasibility, key: Key, volume: float) -> Obstacle:
    """An order, a pin or a final stock."""
    plant, name = infeasibility.model.problem.physical, str(key[1])
    wanted = value_at(plant.case, key)
    sums = f"{words.volume(plant, wanted - volume, 5)}, {words.volume(plant, volume)} short of"
    if key[0] == "products":
        when = words.at(plant.case.end)
        text = f"{name} ends {when} with {sums} its final_stock of {words.volume(plant, wanted, 6)}."
        return _obstacle(plant, "R13", name, (plant.horizon, plant.horizon), volume, plant.labels.volume, text)
    start, end = dated_period(value_at(plant.case, key[:-1]).during)
    span = max(plant.hour(start), 0.0), min(plant.hour(end), plant.horizon)
    if key[0] == "pins":
        link = plant.link[plant.case.pins[int(key[1])].line]
        text = words.sentence(f"{pin_name(plant.case, key[1])} gets {sums} its {words.volume(plant, wanted, 6)}")
        return _obstacle(
            plant,
            "R14",
            link.name,
            span,
            volume,
            plant.labels.volume,
            text + _empty_upstream(infeasibility, link.sender, span),
        )
    whose = "the order's" if (order := value_at(plant.case, key[:-1]).name) is None else f"order {order}'s"
    text = f"{name} gets {sums} {whose} min of {words.volume(plant, wanted, 6)} {words.during(start, end)}."
    return _obstacle(
        plant,
        "R11",
        name,
        span,
        volume,
        plant.labels.volume,
        text + _why_not_more(infeasibility, name, span, wanted - volume),
    )


def _why_not_more(infeasibility: Infeasibility, outlet: str, span: Span, delivered: float) -> str:
    problem = infeasibility.model.problem
    if delivered >= most_deliverable(problem, outlet, span) * (1 - 1e-6):
        return " Its lines carry no more in the hours that it is open."
    held = [
        link.port
        for link in problem.physical.into[outlet]
        if link.index in problem.gauged.get(link.port, []) and problem.physical.first_release(link.port) > span[0]
    ]
    waiting = (
        f" {words.sentence(f'{words.tanks_are(problem.physical, held)} not yet released as it opens')}" if held else ""
    )
    return _empty_upstream(infeasibility, outlet, span) + waiting


def _obstacle(plant: Plant, rule: str, equipment: str, span: Span, amount: float, unit: str, text: str) -> Obstacle:
    start, end = (words.minute(plant, hour) for hour in span)
    return Obstacle(
        rule=rule,
        name=RULE_NAMES[rule],
        equipment=equipment,
        start=start,
        end=end,
        amount=amount,
        unit=unit,
        message=text,
    )
