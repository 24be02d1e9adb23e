"""What a batch shows only for some cases: units in its titles, and the parts of the profit that come with ships."""

from collections.abc import Sequence

from cases.model import Measures
from hybrid.batches.runs import RunOutcome

SHIP_PARTS = ("demurrage", "changeovers", "premiums")


def states_measures(outcomes: Sequence[RunOutcome]) -> bool:
    return any(outcome.measures != Measures() for outcome in outcomes)


def ship_parts(outcomes: Sequence[RunOutcome]) -> tuple[str, ...]:
    """All of them or none, so that a column does not vanish because no ship was late."""
    matter = any(o.result.get("ships") or any(map(o.parts.get, SHIP_PARTS)) for o in outcomes)
    return SHIP_PARTS if matter else ()


def solved_by_currency(outcomes: Sequence[RunOutcome]) -> dict[str, list[RunOutcome]]:
    """The runs whose profits can be compared."""
    groups: dict[str, list[RunOutcome]] = {}
    for outcome in outcomes:
        if outcome.profit is not None:
            groups.setdefault(outcome.measures.currency, []).append(outcome)
    return groups
