"""What stopping early costs: the run notes when its rule would have ended it, and goes on."""

import math

from benchmarks.contenders import product
from benchmarks.contenders.track import Track
from hybrid.search.improvement.stopping import NoImprovement
from hybrid.search.incumbent import Incumbent
from hybrid.search.strategy import Strategy


def run(track: Track) -> None:
    """A case in several areas would stop when the last of them does, and never if one of them goes on."""
    would_stop: dict[Incumbent, float] = {}

    class GoesOn(NoImprovement):
        @property
        def says_stop(self) -> bool:
            area = self._state.pool.incumbent
            would_stop[area] = min(would_stop.get(area, math.inf), track.seconds if super().says_stop else math.inf)
            return False

    product.run(track, Strategy(stopping_rule=GoesOn))
    if (last := max(would_stop.values(), default=math.inf)) < math.inf:
        track.note_stop(last)
