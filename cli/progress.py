"""Progress: a live line or bar on a terminal, and plain lines anywhere else."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import rich.progress as bars

from cases.model import Measures
from cli.terminal import console, figure, literal, percent
from hybrid.amounts import with_currency
from hybrid.result import Progress

if TYPE_CHECKING:
    from hybrid.batches.runs import BatchProgress

SECONDS_BETWEEN_GAINS = 0.5
SECONDS_OF_SILENCE = 10.0


@contextmanager
def solve_progress(measures: Measures) -> Iterator[Callable[[Progress], None]]:
    with _live(bars.TimeElapsedColumn(), bars.TextColumn("{task.description}", markup=False)) as live:
        task = live.add_task("starting")
        shown: Progress | None = None

        def show(news: Progress) -> None:
            nonlocal shown
            profit = "-" if news.profit is None else with_currency(figure(news.profit, 0), measures)
            state = f"profit {profit:>12}  bound {figure(news.bound, 0):>12}"
            state += f"  gap {percent(news.gap):>7}  {news.stage}"
            live.update(task, description=state)
            if live.disable and _is_worth_a_line(news, shown):
                live.console.print(f"{news.seconds:6.1f} s  {state}")
                shown = news

        yield show


def _is_worth_a_line(news: Progress, shown: Progress | None) -> bool:
    if shown is None or (shown.profit is None and news.profit is not None):
        return True
    pause = SECONDS_BETWEEN_GAINS if news.profit != shown.profit else SECONDS_OF_SILENCE
    return news.seconds >= shown.seconds + pause


@contextmanager
def batch_progress() -> Iterator[Callable[["BatchProgress"], None]]:
    with _live(bars.BarColumn(), bars.MofNCompleteColumn(), bars.TimeElapsedColumn()) as live:
        task = live.add_task("runs", total=None)

        def show(news: "BatchProgress") -> None:
            live.update(task, completed=news.done, total=news.total)
            if outcome := news.outcome:
                line = f"{news.done}/{news.total}  {outcome.folder.name}: {outcome.status}"
                line += (
                    ""
                    if outcome.profit is None
                    else f", profit {with_currency(figure(outcome.profit), outcome.measures)}"
                )
                line += " (skipped: already finished)" if outcome.reused else ""
                live.console.print(literal(line), soft_wrap=True)

        yield show


def _live(*columns: bars.ProgressColumn) -> bars.Progress:
    screen = console()
    return bars.Progress(
        bars.SpinnerColumn("line"), *columns, console=screen, transient=True, disable=not screen.is_interactive
    )
