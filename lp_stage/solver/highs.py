"""Solves a program on HiGHS, within a budget that can be called off."""

import math
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import highspy
import numpy as np
from attrs import frozen

from cases.solving.arrays import Floats, Ints
from cases.solving.budget import Budget
from lp_stage.solver.aggregation import aggregated, without_empty_rows
from lp_stage.solver.program import Matrix, Program

_NODES_PER_SECOND = 100
_IN_MONEY = ("mip_abs_gap",)
DEVEX = {"simplex_dual_edge_weight_strategy": 1}
LARGE = 10_000
"""Rows, beyond which the simplex method is slower than an interior point, and branching gets nowhere."""
_LARGE_LINEUP = 20_000
"""The same for the LP of a lineup, which is sparser."""
FEW_CUTS: dict[str, float | int | bool] = {
    "mip_allow_cut_separation_at_nodes": False,
    "mip_pool_soft_limit": 1,
    "mip_lp_age_limit": 2,
}
"""Options under which the MILP of a lineup takes several times as many nodes a second, and ends sooner."""
_Status = highspy.HighsModelStatus
_WITH_A_BOUND = _Status.kOptimal, _Status.kTimeLimit, _Status.kSolutionLimit, _Status.kInterrupt


class RefusedError(RuntimeError):
    """HiGHS did not take what it was handed. It would run on without it, and answer another question."""


def require(status: highspy.HighsStatus, what: str) -> None:
    """A warning passes: HiGHS gives one for coefficients too small to count, and for limits that contradict."""
    if status == highspy.HighsStatus.kError:
        raise RefusedError(f"HiGHS refused {what}")


def set_option(highs: highspy.Highs, name: str, value: float | int | str | bool) -> None:
    require(highs.setOptionValue(name, value), f"the option {name} = {value}")


@frozen(eq=False)
class Basis:
    """Where the simplex method ended, for a start on a program with the same variables and rows."""

    matrix: Matrix
    statuses: highspy.HighsBasis

    def on(self, matrix: Matrix) -> highspy.HighsBasis:
        old, new = self.matrix, highspy.HighsBasis()
        if np.array_equal(old.rows, matrix.rows) and np.array_equal(old.columns, matrix.columns):
            return self.statuses
        columns = dict(zip(old.columns.tolist(), self.statuses.col_status, strict=True))
        rows = dict(zip(old.rows.tolist(), self.statuses.row_status, strict=True))
        new.col_status = [columns.get(column, highspy.HighsBasisStatus.kLower) for column in matrix.columns.tolist()]
        new.row_status = [rows.get(row, highspy.HighsBasisStatus.kBasic) for row in matrix.rows.tolist()]
        new.alien = new.valid = True
        return new


@frozen(eq=False)
class Solution:
    """`values` is None if no solution was found. `finished` means proof that it is best, or that there is none."""

    values: Floats | None
    objective: float = -math.inf
    bound: float = math.inf
    finished: bool = False
    row_values: Floats | None = None
    """Marginal values of the rows, for an LP."""
    variable_values: Floats | None = None
    """Marginal values of the variables' bounds, for an LP."""
    basis: Basis | None = None


def solve(
    program: Program,
    budget: Budget,
    *,
    start: tuple[Ints, Floats] | None = None,
    options: Mapping[str, float | int | str | bool] | None = None,
    found: Callable[[Floats], None] | None = None,
    part: Matrix | None = None,
    is_enough: Callable[[float], bool] | None = None,
    basis: Basis | None = None,
) -> Solution:
    """Maximise. `start` gives values for some variables, and `found` hears of each better solution of a MILP.

    If a `part` of the program is given, that alone is solved. A MILP stops once its bound `is_enough`.
    """
    if budget.spent:
        return Solution(None)
    matrix = program.matrix() if part is None else part
    if matrix.contradictory:
        return Solution(None, bound=-math.inf, finished=True)
    if budget.spent:
        return Solution(None)
    highs = loaded(matrix.in_units(), budget, options or {})
    if basis is not None:
        require(highs.setBasis(basis.on(matrix)), "a basis")
    if start is not None:
        places = np.searchsorted(matrix.columns, start[0])
        live = np.append(matrix.columns, -1)[places] == start[0]
        given = places[live]
        values = start[1][live].clip(matrix.lower[given], matrix.upper[given]) / matrix.column_unit[given]
        require(highs.setSolution(len(given), given.astype(np.int32), values), "a starting point")
    if found is not None:
        highs.cbMipImprovingSolution.subscribe(
            lambda event: found(_spread(program, matrix, event.data_out.mip_solution))
        )
    if is_enough is not None:
        _stop_when(highs, lambda bound: is_enough(bound * matrix.units.money), budget.repeatable)
    run(highs, budget)
    return read(highs, program, matrix)


def _stop_when(highs: highspy.Highs, is_enough: Callable[[float], bool], at_every_node: bool) -> None:
    """HiGHS's own `objective_bound` has no effect on a MILP, and a row on the objective slows it down.

    A call at every node waits for the interpreter each time, so where the clock may decide, the log's pace is taken.
    """
    if at_every_node:
        highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(is_enough(event.data_out.mip_dual_bound)))
        return

    def hear(event: Any) -> None:
        if is_enough(event.data_out.mip_dual_bound):
            set_option(highs, "time_limit", 0.0)

    for name, value in ("log_to_console", False), ("output_flag", True), ("mip_min_logging_interval", 0.1):
        set_option(highs, name, value)
    highs.cbMipLogging.subscribe(hear)


def solve_lp(program: Program, budget: Budget) -> Solution:
    """The LP of a lineup, by the method that suits its size."""
    matrix = program.matrix()
    return solve(program, budget, options=_method_for(matrix), part=matrix)


def solve_in_series(program: Program, budget: Budget, basis: Basis | None) -> Solution:
    """One of several such LPs, for its values and basis alone. From a basis it does not hop between equal optima.

    Most of its rows only carry an idle tank's content on to the next slot, and HiGHS keeps those when it has a basis.
    """
    whole = program.matrix()
    if whole.contradictory or whole.integer.any():
        return solve(program, budget, options=DEVEX, part=whole)
    small = aggregated(whole.in_units(), np.zeros(0, dtype=np.int64))
    matrix = without_empty_rows(small.matrix)
    for start in (basis, None) if basis else (None,):
        if budget.spent:
            break
        highs = loaded(matrix, budget, DEVEX if start else _method_for(matrix))
        if start:
            require(highs.setBasis(start.on(matrix)), "a basis")
        run(highs, budget)
        if highs.getModelStatus() == _Status.kOptimal:
            values = _spread(program, whole, small.scale @ np.array(highs.getSolution().col_value) + small.shift)
            statuses = highs.getBasis()
            return Solution(values, basis=Basis(matrix, statuses) if statuses.valid else None)
    # Merging rows also merges their tolerances, so only the whole program can show that there is no solution.
    return Solution(solve_lp(program, budget).values)


def _method_for(matrix: Matrix) -> Mapping[str, int | str]:
    return {"solver": "ipm"} if len(matrix.rows) > _LARGE_LINEUP and not matrix.integer.any() else DEVEX


def loaded(matrix: Matrix, budget: Budget, options: Mapping[str, float | int | str | bool]) -> highspy.Highs:
    """A solver that holds the matrix, which is in its units already."""
    highs = highspy.Highs()  # type: ignore[no-untyped-call]
    settings: dict[str, Any] = {"output_flag": False, "threads": 1, **options}
    if budget.repeatable and math.isfinite(budget.effort):
        settings["mip_max_nodes"] = min(math.ceil(_NODES_PER_SECOND * budget.effort), highspy.kHighsIInf)
    for name, value in settings.items():
        set_option(highs, name, value / matrix.units.money if name in _IN_MONEY else value)
    if options.get("solver") == "ipm":
        # The interior-point method reads the time limit only as it starts.
        highs.cbIpmInterrupt.subscribe(lambda event: event.interrupt(highs.getOptionValue("time_limit")[1] == 0))
    _pass_model(highs, matrix)
    return highs


def run(highs: highspy.Highs, budget: Budget) -> None:
    """Solve, until the budget is spent or called off.

    HiGHS ties a pool of workers to the thread that first calls it, and then refuses any other `threads` setting there.
    So it runs on a thread of its own, and neither meets the caller's pool nor leaves one behind.
    """
    done, errors = threading.Event(), list[BaseException]()

    def work() -> None:
        try:
            with on_this_thread():
                highs.run()
        except BaseException as error:
            errors.append(error)
        finally:
            done.set()

    set_option(highs, "time_limit", highs.getRunTime() + budget.seconds)
    worker = threading.Thread(target=work, name="hybrid-highs")
    worker.start()
    try:
        while not done.wait(0.05) and not budget.cancelled():
            pass
    finally:
        while not done.is_set():
            set_option(highs, "time_limit", 0.0)
            done.wait(0.05)
        worker.join()
    if errors:
        raise errors[0]


@contextmanager
def on_this_thread() -> Iterator[None]:
    """For calls straight to HiGHS, which must be on one of our own threads."""
    try:
        yield
    finally:
        # Left to the end of the thread, this can hang on Windows.
        solver = highspy.Highs()  # type: ignore[no-untyped-call]
        getattr(solver, "resetThreadScheduler", solver.resetGlobalScheduler)(False)


def _pass_model(highs: highspy.Highs, matrix: Matrix) -> None:
    entries = matrix.entries
    status = highs.passModel(
        entries.shape[1],
        entries.shape[0],
        entries.nnz,
        int(highspy.MatrixFormat.kRowwise),
        int(highspy.ObjSense.kMaximize),
        matrix.offset,
        matrix.profit,
        matrix.lower,
        matrix.upper,
        matrix.row_lower,
        matrix.row_upper,
        entries.indptr,
        entries.indices,
        entries.data,
        matrix.integer.astype(np.int32),
    )
    require(status, f"a model whose largest coefficient is {np.abs(entries.data).max(initial=0.0):g}")


def _spread(program: Program, matrix: Matrix, live: Any) -> Floats:
    values = program.lower.copy()
    values[matrix.columns] = live * matrix.column_unit
    return values


def optimum(highs: highspy.Highs) -> float:
    """In the solver's units; minus infinity if it has found none."""
    return highs.getObjectiveValue() if highs.getModelStatus() == _Status.kOptimal else -math.inf


def read(highs: highspy.Highs, program: Program, matrix: Matrix) -> Solution:
    status, info, mixed = highs.getModelStatus(), highs.getInfo(), matrix.integer.any()
    if status == _Status.kInfeasible:
        return Solution(None, bound=-math.inf, finished=True)
    finished = status == _Status.kOptimal
    money = matrix.units.money
    bound = money * (info.mip_dual_bound if mixed else info.objective_function_value if finished else math.inf)
    if status not in _WITH_A_BOUND or not math.isfinite(bound):
        bound = math.inf
    if not finished and (
        not mixed or info.primal_solution_status != int(highspy.SolutionStatus.kSolutionStatusFeasible)
    ):
        return Solution(None, bound=bound)
    answer = highs.getSolution()
    rows, variables = np.zeros(program.row_count), np.zeros(program.size)
    if not mixed:
        rows[matrix.rows] = money / matrix.row_unit * answer.row_dual
        variables[matrix.columns] = money / matrix.column_unit * answer.col_dual
    values = _spread(program, matrix, answer.col_value)
    basis = Basis(matrix, statuses) if not mixed and (statuses := highs.getBasis()).valid else None
    return Solution(values, money * info.objective_function_value, bound, finished, rows, variables, basis)
