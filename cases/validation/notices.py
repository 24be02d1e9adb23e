"""What is sound in a case, and may still not be what its author meant."""

from unicodedata import normalize

from cases.errors import notify, shown
from cases.measures import labels
from cases.model import Case, Unit
from cases.rates import highest, lowest
from cases.slates import in_mode
from cases.validation.entries import Entry, Finding, Findings

_ROUNDING = 1e-6
_USUAL_TOTAL = (0.8, 1.2)
"""What the yields of one crude add up to, with losses and swell."""


def notify_of(case: Case, root: Entry) -> None:
    for check in (_gauges, _needless_changeovers, _units):
        for finding in check(case):
            notify(root.nearest_to(finding.path).where(finding.path), finding.problem, finding.remedy)


def _gauges(case: Case) -> Findings:
    unit = labels(case.measures).volume
    for name, tank in case.tanks.items():
        rounding = _ROUNDING * tank.capacity
        if tank.opening < tank.heel - rounding:
            state = f"{tank.heel - tank.opening:.6g} {unit} under its heel of {shown(tank.heel)}, and may not fall"
        elif tank.opening > tank.capacity + rounding:
            state = f"{tank.opening - tank.capacity:.6g} {unit} over its capacity of {shown(tank.capacity)}"
            state += ", and may not rise"
        else:
            continue
        problem = f"{name} opens {state} until it is back within its limits"
        yield Finding(("tanks", name, "volume"), None, problem, "If that is no true gauge, correct it")


def _needless_changeovers(case: Case) -> Findings:
    for section, choices in (("tanks", "products"), ("units", "modes")):
        for name, node in getattr(case, section).items():
            stated = [key for key in ("change_below", "changeover", "changeover_cost") if getattr(node, key, None)]
            if stated and not getattr(node, choices):
                problem = f"this has no effect, as {name} has no {choices} to change between"
                yield Finding((section, name, stated[0]), None, problem, f"Give it {choices}, or remove this")


def _units(case: Case) -> Findings:
    for name, unit in case.units.items():
        yield from _assays(name, unit) if unit.assays else ()
        yield from _barren_modes(name, unit)
        must_run = len(unit.modes) > 1 and all(lowest(in_mode(unit, mode).min_rate) > 0 for mode in unit.modes)
        if must_run and unit.changeover and not unit.optional and not unit.outages:
            problem = f"{name} can never change its mode, as it must keep its min_rate and cannot idle for this long"
            yield Finding(("units", name, "changeover"), None, problem, "To let it change, make it optional")


def _barren_modes(name: str, unit: Unit) -> Findings:
    for mode in unit.modes if unit.outputs else ():
        outputs = in_mode(unit, mode).outputs.values()
        if not any(highest(share) > 0 for out in outputs for share in (out.yield_, *out.yield_by_feed.values())):
            problem = f"in the mode {mode}, {name} makes nothing of its feed"
            yield Finding(("units", name, "modes", mode), None, problem, "Give its outputs their yields in this mode")


def _assays(name: str, unit: Unit) -> Findings:
    for label in (label for label, output in unit.outputs.items() if highest(output.yield_) > 0):
        problem = f"this is not used, as the yields of {name} follow from its assays"
        yield Finding(("units", name, "outputs", label, "yield"), None, problem, "Remove it")
    spellings: dict[str, str] = {}
    for crude, cuts in unit.assays.items():
        other = spellings.setdefault("".join(filter(str.isalnum, normalize("NFKC", crude).casefold())), crude)
        if other != crude:
            problem = f"{crude} and {other} are taken for two crudes"
            yield Finding(("units", name, "assays", crude), None, problem, "If they are one, spell them alike")
        least, most = (sum(pick(cut.yield_ or 0.0) for cut in cuts.values()) for pick in (lowest, highest))
        if most < _USUAL_TOTAL[0] or least > _USUAL_TOTAL[1]:
            problem = f"the yields of {crude} add up to {most:.6g}"
            yield Finding(("units", name, "assays", crude), None, problem, "Check that no cut is missing or mistyped")
