"""The whole model on CP-SAT, which takes only integers: a fixed grid, and volumes in small whole units.

A row with fractions in it gives way by as much as rounding can cost. The LP stage then makes each lineup exact.
"""

import math
from collections.abc import Callable

import numpy as np
from ortools.sat.python import cp_model

from benchmarks.contenders.peer import Peer, with_fixed_variables
from benchmarks.contenders.track import Track
from cases.solving.arrays import Floats
from cases.solving.budget import watched
from lp_stage.solver.program import Matrix

_WORKERS = 2
_UNITS_IN_A_BATCH = 1000
_LARGEST = 10**9
_DIGITS = 5
"""Significant digits kept of the smallest coefficient in a row with fractions."""


def run(track: Track) -> None:
    peer = Peer(track)
    model = peer.model(free_times=False)
    matrix = model.program.matrix()
    if matrix.contradictory:
        return
    unit = 10.0 ** min(math.floor(math.log10(peer.problem.typical_volume / _UNITS_IN_A_BATCH)), 0)
    units = np.where(matrix.integer, 1.0, unit)
    cp, solver = _in_integers(matrix, units, unit), cp_model.CpSolver()
    settings = solver.parameters
    settings.num_workers, settings.random_seed, settings.max_time_in_seconds = _WORKERS, track.job.seed, track.left
    listener = _Listener(lambda whole: peer.offer_solution(model, with_fixed_variables(model, matrix, whole * units)))
    with watched(peer.budget, solver.stop_search):
        status = solver.solve(cp, listener)
    if status in (cp_model.MODEL_INVALID, cp_model.INFEASIBLE):
        raise RuntimeError(f"CP-SAT's model is {solver.status_name(status)}, so this is no fair run. {cp.validate()}")
    if status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        track.prove(solver.best_objective_bound)


def _in_integers(matrix: Matrix, units: Floats, unit: float) -> cp_model.CpModel:
    cp, entries = cp_model.CpModel(), matrix.entries
    lower = np.clip(np.floor(matrix.lower / units + 1e-6), -_LARGEST, _LARGEST)
    upper = np.clip(np.ceil(matrix.upper / units - 1e-6), -_LARGEST, _LARGEST)
    columns = [cp.new_int_var(int(low), int(high), "") for low, high in zip(lower, upper, strict=True)]
    for row, limits in enumerate(np.column_stack([matrix.row_lower, matrix.row_upper]) / unit):
        span = slice(*entries.indptr[row : row + 2])
        places = entries.indices[span]
        weights = entries.data[span] * units[places] / unit
        if not _whole(np.append(weights, limits[np.isfinite(limits)])):
            give = 0.5 * np.abs(weights[~matrix.integer[places]]).sum()
            smallest = max(np.abs(weights).min(), 1e-6 * np.abs(weights).max())
            scale = 10.0 ** (_DIGITS - 1 - math.floor(math.log10(smallest)))
            weights, limits = weights * scale, (limits + np.array([-give, give])) * scale
        low, high = (int(limit) for limit in np.clip(np.round(limits), -(2**60), 2**60))
        total = cp_model.LinearExpr.weighted_sum([columns[i] for i in places], np.round(weights).astype(int).tolist())
        cp.add_linear_constraint(total, low, high)
    cp.maximize(cp_model.LinearExpr.weighted_sum(columns, (matrix.profit * units).tolist()) + matrix.offset)
    return cp


def _whole(numbers: Floats) -> bool:
    return bool((np.abs(numbers - np.round(numbers)) < 1e-7).all())


class _Listener(cp_model.CpSolverSolutionCallback):
    def __init__(self, take: Callable[[Floats], None]) -> None:
        super().__init__()
        self._take = take

    def on_solution_callback(self) -> None:
        self._take(np.array(list(self.response_proto.solution), dtype=float))
