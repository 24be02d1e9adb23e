"""Tells an elastic LP's slack as obstacles, in the plant's terms."""

from collections.abc import Iterator

import numpy as np

from cases.calendars import Span, dated_period
from cases.plant import INSTANT, Plant
from cases.quality_units import unit_after
from cases.solving.arrays import Floats, Mask
from cases.solving.primitives import Key
from hybrid import words
from hybrid.explain.assays import cut_qualities, cut_yields
from hybrid.explain.elastic import Infeasibility
from hybrid.explain.keys import SHARE, by_step, kind_of, owner_name, pin_name, quota_name, value_at, without_step
from hybrid.explain.levers import Lever
from hybrid.explain.misses import is_within_margins, margins_behind, spells
from hybrid.explain.orders import most_deliverable
from hybrid.explanation import Obstacle
from hybrid.schedule.verdict import RULE_NAMES


def obstacles_in(infeasibility: Infeasibility, levers: list[Lever]) -> Iterator[Obstacle]:
    """`levers` give the least by which each spec and share is missed."""
    plant = infeasibility.model.problem.physical
    for key, slack in infeasibility.taken.items():
        kind, own = kind_of(key), [lever for lever in levers if without_step(lever.key) == key]
        if key[0] == "quotas":
            yield _quota(plant, own[0])
        elif kind == "cargoes":
            yield _on_board(infeasibility, key, float(slack.sum()))
        elif kind == "rate":
            yield from (_overflow(infeasibility, str(key[1]), *spell) for spell in spells(infeasibility, slack))
        elif kind == "min_rate" or kind in _BY_LEVER:
            steps = dict(by_step(plant, key, infeasibility.times))
            for lever in own:
                yield from _in_one_step(infeasibility, lever, infeasibility.by_slot(slack), steps[lever.key])
        else:
            yield _short(infeasibility, key, float(slack.sum()))


def _in_one_step(infeasibility: Infeasibility, lever: Lever, slack: Floats, holds: Mask) -> Iterator[Obstacle]:
    if lever.kind == "min_rate":
        yield from (_starved(infeasibility, lever.key, *spell) for spell in spells(infeasibility, slack * holds))
        return
    (span, _), *_ = spells(infeasibility, slack * holds, np.inf)
    if lever.is_peak and infeasibility.model.frame.pooled.any():
        # With no lineup, the LP may put all that is off spec at any time that it likes.
        slots = np.flatnonzero(holds)
        span = float(infeasibility.times[slots[0]]), float(infeasibility.times[slots[-1] + 1])
    yield _BY_LEVER[lever.kind](infeasibility, lever, span)


def conflict(plant: Plant, pins: list[int]) -> Obstacle:
    periods = [dated_period(plant.case.pins[place].during) for place in pins]
    span = plant.hour(min(start for start, _ in periods)), plant.hour(max(end for _, end in periods))
    names = words.listed(pin_name(plant.case, place) for place in pins)
    text = f"{names} conflict: they cannot all hold" if len(pins) > 1 else f"{names} cannot hold"
    lines = ", ".join(dict.fromkeys(plant.case.pins[place].line for place in pins))
    return _obstacle(plant, "R14", lines, span, len(pins), "pins", words.sentence(text))


def _tanks_at_limit(infeasibility: Infeasibility, span: Span, full: bool) -> list[str]:
    """The tanks whose capacity, or heel, adds to the slack in this span."""
    model, sign, found = infeasibility.model, 1 if full else -1, []
    during = (infeasibility.times >= span[0] - INSTANT) & (infeasibility.times <= span[1] + INSTANT)
    for name, tank in model.problem.physical.case.tanks.items():
        levels = np.array([model.level[each] for each in model.problem.network.nodes(name)])
        binds = (sign * infeasibility.bound_values[levels] > 1e-7).any(axis=0)
        if tank.products:
            # Its services share its limits, which are then rows; and one that is not in service is always empty.
            beyond = sign * (infeasibility.values[levels].sum(axis=0) - (tank.capacity if full else tank.heel))
            rows = [infeasibility.rows.get(("service_room", name))]
            rows += [infeasibility.rows.get(("service_heel", each)) for each in model.problem.network.nodes(name)]
            for numbers in (numbers for numbers in rows if numbers is not None):
                binds[1:] |= (np.abs(infeasibility.row_values[numbers]) > 1e-7) & (numbers >= 0)
            binds &= beyond > -model.problem.trace
        found += [name] * bool(binds[during].any())
    return found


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
    text = words.sentence(f"{words.tanks_are(plant, full)} full {words.at(start)}, and {stranded} {until}")
    text += cut_yields(infeasibility.model.problem, full)
    return _obstacle(plant, "R8", ", ".join(full), span, volume, plant.labels.volume, text)


def _on_board(infeasibility: Infeasibility, key: Key, volume: float) -> Obstacle:
    problem, plant = infeasibility.model.problem, infeasibility.model.problem.physical
    ship = next(ship for ship in problem.jetties[str(key[1])] if ship.position == key[3])
    ends = {problem.network.variants[line].stated.to for line in ship.hoses}
    span, reached = (ship.start, ship.end), {node for end in ends for node in _joined(plant, end, downstream=True)}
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
    lacking = words.volume(plant, volume)
    text = f"{owner_name(key)} is starved {when}: it gets {lacking} too little for its min_rate of {least}."
    rule, node = ("R3", plant.link[name].sender) if key[0] == "lines" else ("R5", name)
    return _obstacle(
        plant,
        rule,
        name,
        span,
        volume,
        plant.labels.volume,
        text + _empty_upstream(infeasibility, node, span),
    )


def _off_spec(infeasibility: Infeasibility, lever: Lever, span: Span) -> Obstacle:
    problem, plant = infeasibility.model.problem, infeasibility.model.problem.physical
    _, owner, _, name, side = map(str, without_step(lever.key))
    limit, margins = value_at(plant.case, lever.key), margins_behind(problem, lever)
    unit, when = unit_after(plant.case, name), words.during(*(words.minute(plant, hour) for hour in span))
    miss = f"it misses by {words.number(lever.size, 3)}{unit}"
    if margins:
        kept = words.listed(f"{value_at(plant.case, key):g}{unit} at {key[1]}" for key in margins)
        text = f"{owner} cannot reach its {name} {side} of {limit:g}{unit} with a margin of {kept} {when}: {miss}."
    else:
        reached = words.number(limit + lever.size if side == "max" else limit - lever.size)
        text = f"{owner} cannot reach its {name} {side} of {limit:g}{unit} {when}: {miss}"
        text += f", and comes no nearer than {reached}{unit}."
    text += cut_qualities(problem, without_step(lever.key))
    return _obstacle(plant, "R19" if is_within_margins(problem, lever) else "R12", owner, span, lever.size, name, text)


def _off_share(infeasibility: Infeasibility, lever: Lever, span: Span) -> Obstacle:
    plant, (_, owner, _, component, side) = infeasibility.model.problem.physical, map(str, lever.key)
    limit, when = value_at(plant.case, lever.key), words.during(*(words.minute(plant, hour) for hour in span))
    reached = words.number(100 * (limit + lever.size if side == "max" else limit - lever.size), 3)
    text = f"{owner} cannot keep {component} to its {side} share of {100 * limit:g}% {when}"
    return _obstacle(plant, "R19", owner, span, lever.size, SHARE, f"{text}: it comes no nearer than {reached}%.")


def _small_run(infeasibility: Infeasibility, lever: Lever, span: Span) -> Obstacle:
    plant, line = infeasibility.model.problem.physical, str(lever.key[1])
    least, when = value_at(plant.case, lever.key), words.during(*(words.minute(plant, hour) for hour in span))
    text = (
        f"{line} has to run {when}, but can carry only {words.volume(plant, max(least - lever.size, 0.0))} "
        f"of its min_volume of {words.volume(plant, least, 6)}."
    )
    return _obstacle(plant, "R3", line, span, lever.size, plant.labels.volume, text)


def _outside(infeasibility: Infeasibility, lever: Lever, span: Span) -> Obstacle:
    plant, tank = infeasibility.model.problem.physical, str(lever.key[1])
    where, does = ("under", "send") if lever.kind == "heel" else ("over", "receive")
    text = (
        f"Tank {tank} opens {where} its {lever.kind}, and has to {does} {words.at(words.minute(plant, span[0]))}, "
        f"which leaves it {words.volume(plant, lever.size)} {where}."
    )
    return _obstacle(plant, "R8", tank, span, lever.size, plant.labels.volume, text)


_BY_LEVER = {"spec": _off_spec, "shares": _off_share, "min_volume": _small_run, "heel": _outside, "capacity": _outside}


def _short(infeasibility: Infeasibility, key: Key, volume: float) -> Obstacle:
    """An order, a pin or a final stock."""
    plant, name = infeasibility.model.problem.physical, str(key[1])
    wanted = value_at(plant.case, key)
    sums = f"{words.volume(plant, wanted - volume, 5)}, {words.volume(plant, volume)} short of"
    if key[0] == "products":
        when = words.at(plant.case.end)
        text = f"{name} ends {when} with {sums} its final_stock of {words.volume(plant, wanted, 6)}."
        tanks = [each for each, tank in plant.case.tanks.items() if name in (tank.product, *tank.products)]
        text += cut_yields(infeasibility.model.problem, tanks)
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
        return " Its lines carry no more in the hours that it is open." + cut_yields(problem, [outlet])
    held = [
        link.port
        for link in problem.physical.into[outlet]
        if link.port in problem.physical.case.tanks and not link.line.running
        if problem.physical.first_release(link.port) > span[0]
    ]
    waiting = (
        f" {words.sentence(f'{words.tanks_are(problem.physical, held)} not yet released as it opens')}" if held else ""
    )
    return _empty_upstream(infeasibility, outlet, span) + waiting + cut_yields(problem, [outlet])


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
