"""What a replan did to the earlier plan, and how that is put into words."""

from collections.abc import Iterator

from attrs import evolve, field, frozen

from cases.model import Case
from cases.plant import Plant
from hybrid import words
from hybrid.amounts import with_currency
from hybrid.schedule.compare import compare
from hybrid.schedule.model import Run, Schedule
from hybrid.schedule.rebase import rebase
from hybrid.schedule.replay import replay

_MOST_LISTED = 8


@frozen
class RunChange:
    """A run of the earlier plan and what took its place. One that is added or dropped has only one of the two."""

    before: Run | None
    after: Run | None


@frozen(kw_only=True)
class Replan:
    """A schedule beside the earlier plan that it started from. Hours count from the start of today's case."""

    changes: tuple[RunChange, ...] = field(default=(), repr=False)
    """The runs that differ, in order of time."""
    kept: int = 0
    earlier_runs: int
    earlier_profit: float
    """What the earlier plan earns on today's case, even if it breaks rules there."""
    earlier_valid: bool
    profit: float | None = None
    """That of the new schedule; None if there is none."""
    given_up: bool = False
    """Whether the earlier plan could not be repaired, so that the search started afresh."""
    max_changes: int | None = None
    fewest_changes: int | None = None
    """Where no schedule was found within `max_changes`, the fewest changes that were found to work."""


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
        earlier_valid=before.valid,
        given_up=given_up,
        max_changes=max_changes,
        fewest_changes=fewest_changes,
    )
    if later is None:
        return replan
    both = compare(earlier, later, case)
    changes = [*(RunChange(run, None) for run in both.dropped), *(RunChange(None, run) for run in both.added)]
    changes.sort(key=lambda change: min(run.start for run in (change.before, change.after) if run))
    return evolve(replan, changes=tuple(changes), kept=len(both.kept), profit=both.b.profit)


def replan_lines(case: Case, replan: Replan, most_listed: int = _MOST_LISTED) -> list[str]:
    """A few lines for the summary: the bad news first, then what changed and what it earned."""
    plant = Plant(case)
    lines = [*warnings_of(replan), *_outcome(case, replan)]
    if most_listed:
        lines += [f"  {_change_text(plant, change)}" for change in replan.changes[:most_listed]]
        if len(replan.changes) > most_listed:
            lines.append(f"  and {len(replan.changes) - most_listed} more, which the report lists")
    return lines


def warnings_of(replan: Replan) -> Iterator[str]:
    if replan.given_up:
        yield "The earlier plan was given up: no repair of it was found, and the search started afresh."
    if replan.fewest_changes is not None or (replan.profit is None and replan.max_changes is not None):
        limit = "the limit on changes" if replan.max_changes is None else _counted(replan.max_changes, "change")
        fewest = f" The fewest found to work is {replan.fewest_changes}." * (replan.fewest_changes is not None)
        yield f"No schedule was found within {limit}.{fewest}"


def _outcome(case: Case, replan: Replan) -> Iterator[str]:
    def money(amount: float) -> str:
        return with_currency(f"{amount:z,.0f}", case.measures)

    state = "is still valid, and earns" if replan.earlier_valid else "breaks rules, and would have earned"
    earlier = f"On today's case the earlier plan {state} {money(replan.earlier_profit)}."
    if replan.profit is None:
        yield earlier
        return
    kept = f"{replan.kept} of the earlier plan's {_counted(replan.earlier_runs, 'run')}"
    yield f"The replan keeps {kept}, with {_counted(len(replan.changes), 'change')}."
    gain = round(replan.profit - replan.earlier_profit)
    earned = f"{money(abs(gain))} {'more' if gain > 0 else 'less'}" if gain else "the same"
    yield f"{earlier} The new one earns {earned}."


def _change_text(plant: Plant, change: RunChange) -> str:
    def told(run: Run) -> str:
        when = words.during(words.minute(plant, run.start), words.minute(plant, run.end))
        return f"{run.line}, {words.volume(plant, run.volume)} {when}"

    return "; ".join(
        f"{verb}: {told(run)}" for verb, run in (("dropped", change.before), ("added", change.after)) if run
    )


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
