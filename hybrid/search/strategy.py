"""What a search is made of. To learn what a part earns, search with a strategy that lacks it."""

from collections.abc import Callable

from attrs import frozen

from hybrid.options import Options
from hybrid.search.construction import CONSTRUCTORS
from hybrid.search.construction.interface import Constructor
from hybrid.search.improvement.neighbourhoods import NEIGHBOURHOODS
from hybrid.search.improvement.neighbourhoods.interface import Neighbourhood
from hybrid.search.improvement.stopping import NoImprovement
from hybrid.search.settings import SETTINGS, Settings
from hybrid.search.state import State


@frozen(kw_only=True)
class Strategy:
    settings: Settings = SETTINGS
    constructors: tuple[Constructor, ...] = CONSTRUCTORS
    neighbourhoods: tuple[Neighbourhood, ...] = NEIGHBOURHOODS
    stopping_rule: Callable[[State, Options], NoImprovement] = NoImprovement
    cuts: bool = True
    """Whether the neighbourhoods are searched within local-branching cuts."""
    for_profit: bool = True
    """Whether the first valid schedule is built again for profit, around its largest section."""
    genetic: bool = True
    """Whether that section's order of tanks may be evolved."""


DEFAULT_STRATEGY = Strategy()
