"""What a constructor is."""

from collections.abc import Callable

from attrs import field, frozen
from numpy.random import Generator

from cases.solving.budget import Budget
from hybrid.search.evaluator import Evaluator
from lp_stage.stage import Candidate


@frozen
class Constructor:
    """A way to build a whole schedule from nothing. The result may still break rules."""

    name: str
    build: Callable[[Evaluator, int, Budget, Generator], Candidate | None]
    """It is told how often it has been tried before, and then tries harder."""
    suits: Callable[[Evaluator], bool] = field(default=lambda evaluator: True, kw_only=True)
    rebuild: Callable[[Evaluator, Candidate, int, Budget, Generator], Candidate | None] | None = field(
        default=None, kw_only=True
    )
    """The same from a miss, whose lineup stays until some time before it breaks a rule."""
