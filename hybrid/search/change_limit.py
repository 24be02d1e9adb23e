"""The hard limit on the runs that differ from an earlier plan."""

from collections.abc import Collection, Sequence

from attrs import define

from hybrid.schedule.run_changes import run_changes
from hybrid.schedule.transfer import Run


@define
class ChangeLimit:
    earlier: tuple[Run, ...]
    lines: Collection[str]
    """Those on which runs count."""
    most: int
    is_sparing: bool = False
    """If so, `most` falls to the changes of each schedule that is admitted, which leaves the rest to other areas."""
    fewest: int | None = None
    """The changes of the least changed schedule that was valid."""

    def count(self, runs: Sequence[Run]) -> int:
        return len(run_changes(*([run for run in each if run.line in self.lines] for each in (self.earlier, runs))))

    def admits(self, runs: Sequence[Run]) -> bool:
        """For the runs of a valid schedule."""
        changes = self.count(runs)
        self._note(changes)
        if self.is_sparing:
            self.most = min(self.most, changes)
        return changes <= self.most

    def part(self, lines: Collection[str], most: int) -> "ChangeLimit":
        """For one area, until it is repaired."""
        return ChangeLimit(self.earlier, {line for line in lines if line in self.lines}, most, is_sparing=True)

    def allow(self, most: int) -> None:
        self.most, self.is_sparing = most, False

    def add_up(self, areas: Sequence[int | None]) -> None:
        """The changes with which each area works, if it does."""
        if None not in areas:
            self._note(sum(changes or 0 for changes in areas))

    def _note(self, changes: int) -> None:
        self.fewest = changes if self.fewest is None else min(self.fewest, changes)
