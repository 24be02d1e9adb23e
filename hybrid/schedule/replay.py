"""The solver-free replay: runs a schedule through the plant in continuous time, and judges it."""

from collections.abc import Iterator
from datetime import datetime

from cases.plant import Plant
from hybrid.schedule.accounts import deliveries, profit_parts
from hybrid.schedule.calls import calls, turns
from hybrid.schedule.flows import Flows
from hybrid.schedule.mixing import Mixing
from hybrid.schedule.rules import changes, lines, nodes, recipes, sharing, ships, specs, tanks
from hybrid.schedule.rules.faults import Finding
from hybrid.schedule.tolerances import profit_tolerance
from hybrid.schedule.trace import Trace
from hybrid.schedule.transfer import Stated
from hybrid.schedule.verdict import RULE_NAMES, STATED_PROFIT, BrokenRule, Verdict


def replay(plant: Plant, schedule: Stated) -> Verdict:
    """The rules that a schedule breaks and the profit that it earns. Replays of one `plant` share their set-up."""
    flows = Flows(plant, schedule)
    mixing = Mixing(flows)
    delivered = tuple(deliveries(flows))
    called = calls(flows)
    parts = profit_parts(flows, mixing, delivered, called)
    profit = sum(parts.values())
    findings = {
        "R1": lines.transfers(flows),
        "R2": lines.availability(flows),
        "R3": lines.line_limits(flows),
        "R4": nodes.supply(flows),
        "R5": nodes.intake(flows),
        "R6": nodes.balance(flows, mixing),
        "R7": nodes.one_at_a_time(flows),
        "R8": tanks.level(flows),
        "R9": tanks.standing_gauge(flows),
        "R10": tanks.release(flows),
        "R11": nodes.orders(flows, delivered),
        "R12": specs.quality(flows, mixing),
        "R13": specs.the_end(flows, mixing),
        "R14": lines.pins(flows),
        "R15": ships.cargoes(flows),
        "R16": ships.ships(flows),
        "R17": sharing.equipment(flows),
        "R18": sharing.quotas(flows),
        "R19": recipes.recipes(flows, mixing),
        "R21": recipes.assays(flows, mixing),
        "R22": changes.service(flows),
        "R23": changes.modes(flows),
        STATED_PROFIT: _stated_profit(plant, schedule.profit, profit),
    }
    broken = [_broken_rule(plant, rule, finding) for rule, found in findings.items() for finding in found]
    return Verdict(
        broken=tuple(sorted(broken, key=lambda fault: fault.hour)),
        profit=profit,
        parts=parts,
        deliveries=delivered,
        runs=flows.runs,
        trace=Trace(flows, mixing),
        ships=called,
        turns=tuple(turns(flows)),
    )


def _stated_profit(plant: Plant, stated: float | None, profit: float) -> Iterator[Finding]:
    if stated is not None and not abs(stated - profit) <= profit_tolerance(profit):
        message = f"states a profit of {stated:,.2f} but earns {profit:,.2f}"
        yield Finding("the schedule", plant.horizon, plant.horizon, abs(stated - profit), "", message)


def _broken_rule(plant: Plant, rule: str, finding: Finding) -> BrokenRule:
    return BrokenRule(
        rule=rule,
        name=RULE_NAMES.get(rule, "as_stated"),
        equipment=finding.equipment,
        hour=finding.start,
        end_hour=finding.end,
        clock=_clock(plant, finding.start),
        end_clock=_clock(plant, finding.end),
        amount=finding.amount,
        unit=finding.unit,
        message=finding.message,
    )


def _clock(plant: Plant, hour: float) -> datetime:
    try:
        return plant.clock(hour)
    except OverflowError:  # a mistyped hour, beyond any calendar
        return plant.case.end if hour > 0 else plant.case.start
