"""How the terminal, the report and a batch show a case's volumes and money."""

import math

from cases.measures import TONNE, VOLUME_UNITS
from cases.model import Measures


def extra_decimals(measures: Measures) -> int:
    """What a volume needs, beyond the decimals of one in m³, to be as exact: two for kbbl."""
    return 0 if measures.volume == TONNE else max(0, round(math.log10(VOLUME_UNITS[measures.volume].in_m3)))


def money_heading(heading: str, measures: Measures) -> str:
    """A case that states no measures has not said what its money is, so none is named for it."""
    return heading if measures == Measures() else f"{heading}, {measures.currency}"


def with_currency(figure: str, measures: Measures) -> str:
    return figure if measures == Measures() else f"{figure} {measures.currency}"
