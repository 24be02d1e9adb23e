"""What a replan did to the earlier plan, and how that is put into words."""

from collections.abc import Iterator, Mapping
from typing import Any

from attrs import evolve, field, frozen

from cases.model import Case
from cases.plant import Plant
from hybrid import words
from hybrid.amounts import with_currency
from hybrid.schedule.handouts.listing import moment
from hybrid.schedule.model import Run, Schedule
from hybrid.schedule.rebase import rebase
from hybrid.schedule.replay import replay
from hybrid.schedule.run_changes import RunChange, run_changes

_MOST_LISTED = 8


@frozen(kw_only=True)
class Replan:
    """A schedule beside the earlier plan that it started from. Hours count from the start of today's case."""

    changes: tuple[RunChange, ...] = field(default=(), repr=False)
    """The runs that differ, in order of time."""
    kept: int = 0
    earlier_runs: int
    earlier_profit: float
    """What the earlier plan earns on today's case, even if it breaks rules there."""
    earlier_shortfall: float = 0.0
    """The shortfall costs that are in that figure."""
    earlier_valid: bool
    profit: float | None = None
    """That of the new schedule; None if there is none."""
    given_up: bool = False
    """Whether the earlier plan could not be repaired, so that the search started afresh."""
    max_changes: int | None = None
    fewest_changes: int | None = None
    """Where no schedule was found within `max_changes`, the fewest changes that were found to work."""

    @property
    def has_lost_most(self) -> bool:
        """Whether the new schedule keeps less than half of a plan that needed a repair."""
        return self.profit is not None and not self.earlier_valid and 2 * self.kept < self.earlier_runs


def replan_of(
    case: Case,
    earlier: Schedule,
    later: Schedule | None,
    *,
    given_up: bool = False,
    max_changes: int | None = None,
    fewest_changes: int | None = None,
) -> Replan:
    """Replays both on `case`. `later` is None if the replan found no schedule."""
    plant = Plant(case)
    earlier = evolve(rebase(earlier, case), profit=None)
    before = replay(plant, earlier)
    replan = Replan(
        earlier_runs=len(before.runs),
        earlier_profit=before.profit,
        earlier_shortfall=-before.parts["shortfall"],
        earlier_valid=before.valid,
        given_up=given_up,
        max_changes=max_changes,
        fewest_changes=fewest_changes,
    )
    if later is None:
        return replan
    after = replay(plant, rebase(later, case))
    changes = run_changes(before.runs, after.runs)
    kept = len(before.runs) - sum(change.before is not None for change in changes)
    return evolve(replan, changes=changes, kept=kept, profit=after.profit)


def replan_from_data(data: Mapping[str, Any]) -> Replan:
    """Undoes `attrs.asdict`. Raises TypeError, KeyError or ValueError if the data are something else."""
    sides = ((each["before"], each["after"]) for each in data["changes"])
    changes = tuple(RunChange(*(run and Run(**run) for run in pair)) for pair in sides)
    return Replan(**{**data, "changes": changes})


def replan_lines(case: Case, replan: Replan) -> list[str]:
    """For the workbook: the bad news first, then what it earned and every change."""
    return [*warnings_of(replan), *change_lines(case, replan, most=None)]


def change_lines(case: Case, replan: Replan, most: int | None = _MOST_LISTED) -> list[str]:
    plant, listed = Plant(case), replan.changes[:most]
    lines = [*outcome_of(case, replan), *(f"  {_change_text(plant, each)}" for each in listed)]
    if more := len(replan.changes) - len(listed):
        lines.append(f"  and {more} more, which the workbook and the report list")
    return lines


def warnings_of(replan: Replan) -> Iterator[str]:
    if replan.given_up:
        yield "The earlier plan was given up: no repair of it was found, and the search started afresh."
    if replan.fewest_changes is not None or (replan.profit is None and replan.max_changes is not None):
        limit = "the limit on changes" if replan.max_changes is None else _counted(replan.max_changes, "change")
        fewest = f" The fewest found to work is {replan.fewest_changes}." * (replan.fewest_changes is not None)
        yield f"No schedule was found within {limit}.{fewest}"


def outcome_of(case: Case, replan: Replan) -> Iterator[str]:
    def money(amount: float) -> str:
        return with_currency(f"{amount:z,.0f}", case.measures)

    state = "is still valid, and earns" if replan.earlier_valid else "breaks rules, and would have earned"
    short = f", after {money(replan.earlier_shortfall)} for shortfalls" * (round(replan.earlier_shortfall) > 0)
    earlier = f"On today's case the earlier plan {state} {money(replan.earlier_profit)}{short}."
    if replan.profit is None:
        yield earlier
        return
    kept = f"{replan.kept} of the earlier plan's {_counted(replan.earlier_runs, 'run')}"
    yield f"The replan keeps {kept}, with {_counted(len(replan.changes), 'change')}."
    gain = round(replan.profit - replan.earlier_profit)
    earned = f"{money(abs(gain))} {'more' if gain > 0 else 'less'}" if gain else "the same"
    yield f"{earlier} The new one earns {earned}."
    if not replan.changes and not replan.earlier_valid:
        yield "Its volumes, recipes or times still differ, so the shift needs the new lists."


def _change_text(plant: Plant, change: RunChange) -> str:
    runs = [run for run in (change.before, change.after) if run]
    told = [
        f"{words.volume(plant, run.volume)} {words.during(moment(plant, run.start), moment(plant, run.end))}"
        for run in runs
    ]
    if change.kind == "handed over":
        told[1] = f"{runs[1].line}, {told[1]}"
    return f"{change.kind}: {runs[0].line}, {'; now '.join(told)}"


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
