"""What stopping early costs: the run notes when its rule would have ended it, and goes on."""

from unittest.mock import patch

from benchmarks.contenders import product
from benchmarks.contenders.track import Track
from hybrid.search.stopping import NoImprovement


def run(track: Track) -> None:
    class GoesOn(NoImprovement):
        has_noted = False

        @property
        def says_stop(self) -> bool:
            if not self.has_noted and super().says_stop:
                self.has_noted = True
                track.note_stop()
            return False

    with patch("hybrid.search.loop.NoImprovement", GoesOn):
        product.run(track)
