"""The rules about what lines share: R17 and R18."""

from collections.abc import Iterator

from hybrid.schedule.flows import Flows
from hybrid.schedule.occupancy import Occupancy
from hybrid.schedule.rules.faults import HOURS, RUNS, Finding, figure, quantity
from hybrid.schedule.tolerances import TIME


def equipment(flows: Flows) -> Iterator[Finding]:
    """R17: equipment has one user at a time, and its changeover passes between two."""
    for occupancy in flows.occupancies:
        yield from _too_soon(occupancy)
        for use in occupancy.open_transfers:
            transfer = use.link.line.transfer
            if transfer and occupancy.name in transfer.needs_ship and not use.holder.beside_ship:
                message = f"{use.link.name} began within a changeover, and does not go on until a ship comes"
                yield Finding(occupancy.name, 0.0, 0.0, occupancy.equipment.changeover, HOURS, message)


def _too_soon(occupancy: Occupancy) -> Iterator[Finding]:
    changeover = occupancy.equipment.changeover
    ended = {use.holder: use.end for use in sorted(occupancy.earlier, key=lambda use: use.end)}
    for holder, start, end in occupancy.holds:
        last = max((other for other in ended if holder.excludes(other)), key=ended.__getitem__, default=None)
        if last is not None and (early := ended[last] + changeover - start) > TIME:
            if ended[last] - start > TIME:
                what = f"starts while {occupancy.label(last)} has it for another {figure(ended[last] - start)} h"
            else:
                what = f"starts {figure(early)} h before the changeover from {occupancy.label(last)} is over"
            message = f"{occupancy.label(holder)} {what}"
            yield Finding(occupancy.name, start, min(end, start + early), early, HOURS, message)
        ended[holder] = end


def quotas(flows: Flows) -> Iterator[Finding]:
    """R18: what a quota's lines carry lies between its `min` and `max`, in at most `max_runs` runs."""
    for allowance in flows.plant.quotas:
        quota, name = allowance.quota, f"quota {allowance.position + 1}"
        where = ", ".join(quota.lines), max(allowance.start, 0.0), min(allowance.end, flows.plant.horizon)
        carried = flows.volume(flows.total(allowance.links), allowance.start, allowance.end)
        carries = f"carries {quantity(flows, carried)}"
        if (lacking := quota.min - carried) > flows.tolerance:
            message = f"{carries}, {quantity(flows, lacking)} under the min {figure(quota.min)} of {name}"
            yield Finding(*where, lacking, flows.unit, message)
        if quota.max is not None and (excess := carried - quota.max) > flows.tolerance:
            message = f"{carries}, {quantity(flows, excess)} over the max {figure(quota.max)} of {name}"
            yield Finding(*where, excess, flows.unit, message)
        if quota.max_runs is not None and (count := len(flows.counted_runs(allowance))) > quota.max_runs:
            message = f"has {count} {'run' if count == 1 else RUNS}, over the max_runs {quota.max_runs:g} of {name}"
            yield Finding(*where, float(count - quota.max_runs), RUNS, message)
