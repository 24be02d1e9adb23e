"""The ships' calls, and the turns at each piece of equipment."""

from collections.abc import Iterator

from cases.plant import Arrival
from hybrid.schedule.flows import Flows
from hybrid.schedule.service import Booking, is_ship, name_of, terms
from hybrid.schedule.verdict import Call, Turn


def calls(flows: Flows) -> tuple[Call, ...]:
    ships = (booking for booking in flows.service.served if isinstance(booking, Arrival) or is_ship(booking.order))
    return tuple(sorted((_call(flows, ship) for ship in ships), key=lambda call: call.arrives))


def _call(flows: Flows, ship: Booking) -> Call:
    agreed, stretches = terms(ship), flows.service.stretches(ship)
    node, arrives = (ship.source, ship.arrives) if isinstance(ship, Arrival) else (ship.outlet, ship.start)
    due = None if agreed.due is None else flows.plant.hour(agreed.due)
    start = end = wait = late = None
    if stretches:
        start, end = stretches[0][0], stretches[-1][1]
        wait = 0.0 if agreed.under_way else max(0.0, start - arrives)
        late = 0.0 if due is None else max(0.0, end - due)
    return Call(
        kind="cargo" if isinstance(ship, Arrival) else "order",
        node=node,
        name=name_of(ship),
        arrives=arrives,
        due=due,
        start=start,
        end=end,
        volume=flows.service.volume(ship),
        wait=wait,
        late=late,
        demurrage=agreed.demurrage * (late or 0.0),
    )


def turns(flows: Flows) -> Iterator[Turn]:
    for occupancy in flows.occupancies:
        for holder, start, end in occupancy.turns:
            ship = name_of(holder.ship) if isinstance(holder.ship, Booking) else None
            yield Turn(equipment=occupancy.name, user=occupancy.user_label(holder), ship=ship, start=start, end=end)
