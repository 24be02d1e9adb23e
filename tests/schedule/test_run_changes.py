"""Which runs count as changed from one schedule to the next."""

import pytest

from hybrid.schedule.run_changes import run_changes
from hybrid.schedule.transfer import Run
from tests.schedule.plants import schedule_of

EARLIER = {"A -> rack": [(0, 4, 40), (10, 14, 40)], "feed -> B": [(0, 8, 80)]}


@pytest.mark.parametrize(
    ("rows", "kinds"),
    [
        ({"A -> rack": [(1, 5, 99), (9, 13, 40)]}, []),
        ({"A -> rack": [(0, 4, 40), (14, 18, 40)]}, ["moved"]),
        ({"A -> rack": [(0, 4, 40)]}, ["dropped"]),
        ({"B -> rack": [(20, 22, 40)]}, ["added"]),
        ({"A -> rack": [(0, 4, 40)], "B -> rack": [(11, 16, 40)]}, ["handed over"]),
        ({"A -> rack": [(0, 4, 40)], "B -> rack": [(20, 22, 40)]}, ["dropped", "added"]),
        ({"A -> rack": [(0, 4, 40)], "B -> ship": [(10, 14, 40)]}, ["dropped", "added"]),
        # The later run is the nearer to the one on A, yet only this pairing leaves none over.
        ({"A -> rack": [(16, 20, 40)], "B -> rack": [(10, 14, 40)]}, ["moved", "handed over"]),
    ],
)
def test_a_run_that_is_moved_or_handed_over_is_one_change(rows, kinds):
    changes = run_changes(schedule_of(EARLIER).runs(), schedule_of(EARLIER | rows).runs())
    assert [change.kind for change in changes] == kinds


@pytest.mark.parametrize("feeds", ["ABC", "BCA", "CBA"])
def test_the_feeds_of_a_blend_that_moves_each_stay_on_their_line(feeds):
    earlier = [Run(tank, "blender", 10, 20, 100) for tank in "ABC"]
    later = [Run(tank, "blender", 6, 20, 100) for tank in feeds]
    assert [change.kind for change in run_changes(earlier, later)] == ["moved"] * 3
