"""What a transfer may name besides its line: a cargo, an order, a product or a mode."""

from cases.model import Case
from hybrid.schedule.service import booking_names
from hybrid.schedule.spells import MODE, PRODUCT, choices

NAMED = ("cargo", "order", PRODUCT, MODE)


def transfer_names(case: Case) -> dict[str, dict[str, list[str]]]:
    """Under each key that the case has a use for, the names by node. Files have a column for each of these keys."""
    return booking_names(case) | choices(case)
