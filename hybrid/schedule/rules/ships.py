"""The rules about what ships bring and lift: R15 and R16."""

from collections.abc import Iterator
from itertools import combinations, pairwise

from cases.errors import nearest
from cases.plant import Arrival, Window
from hybrid.schedule.flows import Flows
from hybrid.schedule.rules.faults import HOURS, Finding, figure, quantity
from hybrid.schedule.service import Booking, Piece, name_of
from hybrid.schedule.tolerances import TIME


def cargoes(flows: Flows) -> Iterator[Finding]:
    """R15: cargoes unload whole, in turn and without a break, into the tanks that may take them."""
    plant = flows.plant
    for piece in flows.service.pieces:
        if piece.link.port not in plant.cargoes:
            continue
        if piece.cargo is None:
            names = [arrival.cargo.name for arrival in plant.cargoes[piece.link.port]]
            yield _throughout(piece, _unknown("cargo", piece.transfer.cargo, piece.link.port, names))
        elif (allowed := piece.cargo.cargo.to) is not None and piece.link.to not in allowed:
            yield _throughout(piece, f"cargo {name_of(piece.cargo)} may go only to {', '.join(allowed)}")
    for source, arrivals in plant.cargoes.items():
        for before, arrival in pairwise([None, *arrivals]):
            assert arrival is not None
            yield from _in_turn(flows, before, arrival)
            yield from _unbroken(flows, source, arrival, f"cargo {name_of(arrival)}")
            yield from _whole(flows, arrival)


def _in_turn(flows: Flows, before: Arrival | None, arrival: Arrival) -> Iterator[Finding]:
    stretches, name = flows.service.stretches(arrival), f"cargo {name_of(arrival)}"
    start = stretches[0][0] if stretches else flows.plant.horizon
    if arrival.cargo.under_way and start > TIME:
        yield Finding(arrival.source, 0.0, start, start, HOURS, f"{name} is under way, but stops for {figure(start)} h")
    if not stretches:
        return
    if (early := arrival.arrives - start) > TIME:
        message = f"{name} starts {figure(early)} h before it arrives"
        yield Finding(arrival.source, start, arrival.arrives, early, HOURS, message)
    if before is None:
        return
    if not (earlier := flows.service.stretches(before)):
        end = stretches[-1][1]
        message = f"{name} is out of turn: {name_of(before)} comes first, and is not unloaded"
        yield Finding(arrival.source, start, end, end - start, HOURS, message)
    elif (early := earlier[-1][1] - start) > TIME:
        message = f"{name} starts {figure(early)} h before {name_of(before)} has ended"
        yield Finding(arrival.source, start, earlier[-1][1], early, HOURS, message)


def _whole(flows: Flows, arrival: Arrival) -> Iterator[Finding]:
    stretches, horizon = flows.service.stretches(arrival), flows.plant.horizon
    end = stretches[-1][1] if stretches else horizon
    left = arrival.cargo.volume - flows.service.volume(arrival)
    if abs(left) <= flows.tolerance or (left > 0 and arrival.may_wait and end > horizon - TIME):
        return
    amount, whole = quantity(flows, abs(left)), quantity(flows, arrival.cargo.volume)
    what = f"keeps {amount} of its {whole} on board" if left > 0 else f"gives {amount} more than its {whole}"
    yield Finding(arrival.source, end, end, abs(left), flows.unit, f"cargo {name_of(arrival)} {what}")


def ships(flows: Flows) -> Iterator[Finding]:
    """R16: a transfer serves one order, an outlet one at a time, and an unbroken order is served in one stretch."""
    service = flows.service
    for piece in service.pieces:
        if piece.link.to in service.outlets and len(piece.orders) != 1 and piece.end - piece.start >= TIME:
            yield from _without_order(flows, piece)
    for outlet in sorted(service.outlets):
        windows = flows.plant.orders[outlet]
        for one, other in combinations(windows, 2):
            if one.start < other.end and other.start < one.end:
                yield from _at_once(flows, one, other)
        for window in (window for window in windows if window.order.left):
            yield from (_throughout(p, f"the ship of order {name_of(window)} has left") for p in service.served[window])
        for window in (window for window in windows if window.order.unbroken):
            name, stretches = f"order {name_of(window)}", service.stretches(window)
            yield from _unbroken(flows, outlet, window, name)
            if window.order.under_way and stretches and (start := stretches[0][0]) > TIME:
                yield Finding(outlet, 0.0, start, start, HOURS, f"{name} is under way, but stops for {figure(start)} h")


def _without_order(flows: Flows, piece: Piece) -> Iterator[Finding]:
    """A transfer that names no order, at a time when none is open, is R2's to report."""
    named, outlet = piece.transfer.order, piece.link.to
    names = [order.name for order in flows.plant.case.outlets[outlet].orders or () if order.name is not None]
    if piece.orders:
        yield _throughout(piece, f"names no order, and could serve {' or '.join(map(name_of, piece.orders))}")
    elif named in names:
        yield _throughout(piece, f"lies {figure(piece.end - piece.start)} h outside the time of order {named}")
    elif named is not None:
        yield _throughout(piece, _unknown("order", named, outlet, names))


def _at_once(flows: Flows, one: Window, other: Window) -> Iterator[Finding]:
    for first in flows.service.stretches(one):
        for second in flows.service.stretches(other):
            start, end = max(first[0], second[0]), min(first[1], second[1])
            if end - start >= TIME:
                message = f"serves {name_of(one)} and {name_of(other)} at once for {figure(end - start)} h"
                yield Finding(one.outlet, start, end, end - start, HOURS, message)


def _unbroken(flows: Flows, node: str, booking: Booking, name: str) -> Iterator[Finding]:
    for (_, stops), (resumes, _) in pairwise(flows.service.stretches(booking)):
        yield Finding(
            node, stops, resumes, resumes - stops, HOURS, f"{name} breaks off for {figure(resumes - stops)} h"
        )


def _throughout(piece: Piece, message: str) -> Finding:
    return Finding(piece.link.name, piece.start, piece.end, piece.end - piece.start, HOURS, message)


def _unknown(kind: str, name: str | None, node: str, names: list[str]) -> str:
    if name is None:
        return f"names no {kind}, and {node} gives nothing else"
    meant = nearest(name, names)
    return f"{node} has no {kind} {name}" + (f". Did you mean {meant}?" if meant else "")
