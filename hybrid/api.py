"""The library's two verbs: solve a case, and check a schedule."""

import threading
import time
from collections.abc import Callable
from typing import Any

from cases.model import Case
from cases.plant import Plant
from cases.validation import validate
from hybrid.options import OptionError, Options
from hybrid.result import Progress, Result
from hybrid.schedule.model import Schedule
from hybrid.schedule.rebase import converted, rebase
from hybrid.schedule.replay import replay
from hybrid.schedule.verdict import Verdict

_DEFAULT = Options()


def solve(
    case: Case,
    *,
    time_limit: float = _DEFAULT.time_limit,
    work_limit: int | None = _DEFAULT.work_limit,
    gap: float | None = _DEFAULT.gap,
    patience: float | None = _DEFAULT.patience,
    seed: int = _DEFAULT.seed,
    workers: int | None = _DEFAULT.workers,
    method: str = _DEFAULT.method,
    shortest_run: float = _DEFAULT.shortest_run,
    steady_share: float = _DEFAULT.steady_share,
    best_effort: bool = _DEFAULT.best_effort,
    explain: bool = _DEFAULT.explain,
    start_from: Schedule | None = None,
    freeze: float = _DEFAULT.freeze,
    change_cost: float = _DEFAULT.change_cost,
    max_changes: int | None = _DEFAULT.max_changes,
    solver: str = _DEFAULT.solver,
    k: int = _DEFAULT.k,
    node_time: float | None = _DEFAULT.node_time,
    diversifications: int = _DEFAULT.diversifications,
    asymmetric: bool = _DEFAULT.asymmetric,
    constraints: Callable[[Any], object] | None = None,
    progress: Callable[[Progress], None] | None = None,
    cancel: threading.Event | None = None,
) -> Result:
    """Find the most profitable schedule that the time allows. Prints nothing.

    The settings are those of `hybrid.options.Options`. `progress` is called on this thread, and setting `cancel` from
    any other ends the search with its best schedule so far. Raises `CaseError` for a bad case and `OptionError` for
    a bad setting.

    `constraints` is called with the Pyomo model of the best lineup, as `lp_model` gives it, and adds linear constraints
    to it. They hold in the result's schedule, unless its `unmet_constraints` says why not.
    """
    began = time.monotonic()
    options = Options(
        time_limit=time_limit,
        work_limit=work_limit,
        gap=gap,
        patience=patience,
        seed=seed,
        workers=workers,
        method=method,
        shortest_run=shortest_run,
        steady_share=steady_share,
        best_effort=best_effort,
        explain=explain,
        freeze=freeze,
        change_cost=change_cost,
        max_changes=max_changes,
        solver=solver,
        k=k,
        node_time=node_time,
        diversifications=diversifications,
        asymmetric=asymmetric,
    )
    options.require_start(start_from)
    if constraints is not None and not callable(constraints):
        raise OptionError(f"constraints must be a function that takes the Pyomo model, not {constraints!r}")
    validate(case)
    # Imported here so that checking a schedule loads no solver.
    from hybrid.engine.run import run

    start = None if start_from is None else rebase(start_from, case)
    return run(Plant(case), options, began, start, progress, cancel, constraints=constraints)


def check(case: Case, schedule: Schedule) -> Verdict:
    """Replay a schedule with no solver: the rules that it breaks, and its profit by part.

    Raises `ScheduleError` for one that is too large to replay."""
    validate(case)
    stated = case if schedule.case is None else schedule.case
    return replay(Plant(case), converted(schedule, stated.measures, case.measures))
