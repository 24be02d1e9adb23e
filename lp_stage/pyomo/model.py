"""The LP stage as a Pyomo model in the plant's words, from the same statement of each rule that HiGHS screens."""

import math
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from pyomo.common.gc_manager import PauseGC
from pyomo.core import ConcreteModel, Constraint, Objective, Set, Suffix, Var, maximize
from pyomo.core.expr.numeric_expr import LinearExpression, MonomialTermExpression

from cases.solving.arrays import Floats, Mask
from lp_stage.rules.variables import SlotModel
from lp_stage.solver.names import Group
from lp_stage.solver.program import ANCHOR, Matrix, Program

_ALWAYS_SHOWN = ("time", "hours", "volume", "level")
"""Variables that are there at every index, even where the lineup leaves them one value."""
_BUSY = threading.RLock()


@contextmanager
def one_at_a_time() -> Iterator[None]:
    """For building and compiling. Pyomo pauses the garbage collector for those, in a way that threads cannot share."""
    with _BUSY, PauseGC():
        yield


def pyomo_model(slots: SlotModel, values: Floats | None = None) -> tuple[Any, dict[int, Any]]:
    """A `ConcreteModel` with an indexed variable for each kind, an indexed constraint for each rule, and `profit`.

    What the lineup settles appears in the constraints as numbers. `values` are loaded into the variables, which come
    back too, by their numbers in the program.
    """
    program, case = slots.program, slots.problem.case
    matrix, model = program.matrix(whole=True), ConcreteModel(case.name or "lineup")
    with one_at_a_time():
        model.lines, model.tanks = Set(initialize=slots.line_names), Set(initialize=list(case.tanks))
        model.slots = Set(initialize=range(slots.frame.slots))
        model.events = Set(initialize=range(slots.frame.slots + 1))
        variables = _add_variables(model, program)
        for number, value in enumerate([] if values is None else values.tolist()):
            if number in variables:
                variables[number].set_value(value, skip_validation=True)
        columns = [variables.get(number) for number in matrix.columns.tolist()]
        _add_rules(model, program, matrix, columns, lambda rule: True)
        priced = np.flatnonzero(matrix.profit)
        gains = _terms(matrix.profit[priced].tolist(), priced.tolist(), columns)
        model.profit = Objective(expr=LinearExpression([matrix.offset, *gains]), sense=maximize)
    model.dual = Suffix(direction=Suffix.IMPORT)
    return model, variables


def restate(model: Any, slots: SlotModel, is_wanted: Callable[[str], bool]) -> None:
    """Replace these rules with those of another statement over the same variables."""
    for rule in [rule for rule in model.component_map(Constraint) if is_wanted(rule)]:
        model.del_component(rule)
    matrix, variables = slots.program.matrix(whole=True), variables_of(model, slots.program)
    _add_rules(model, slots.program, matrix, [variables.get(n) for n in matrix.columns.tolist()], is_wanted)


def variables_of(model: Any, program: Program) -> dict[int, Any]:
    """The model's variables, by their numbers in the program."""
    found: dict[int, Any] = {}
    for kind, members in _variables_by_kind(program).items():
        component = model.component(kind)
        found |= {number: component[index] for index, number in members.items()}
    return found


def values_of(variables: dict[int, Any], program: Program) -> Floats:
    """A variable with no value is taken at its lower bound."""
    values = program.lower.copy()
    known = {number: variable.value for number, variable in variables.items() if variable.value is not None}
    values[list(known)] = list(known.values())
    return values


def _variables_by_kind(program: Program) -> dict[str, dict[Any, int]]:
    is_shown = program.lower < program.upper
    for group in (group for group in program.variable_groups if group.rule in _ALWAYS_SHOWN):
        is_shown[group.first : group.first + group.count] = True
    return _by_rule(program.variable_groups, is_shown)


def _by_rule(groups: Iterable[Group], is_shown: Mask) -> dict[str, dict[Any, int]]:
    """Each rule's or kind's numbers, by index. Where two would share an index, the later gets a count too."""
    found: dict[str, dict[Any, int]] = {}
    for group in (group for group in groups if group.rule != ANCHOR):
        shown = is_shown[group.first : group.first + group.count]
        for number, index in zip((group.first + np.flatnonzero(shown)).tolist(), group.indices(shown), strict=True):
            members, key = found.setdefault(group.rule, {}), index[0] if len(index) == 1 else index
            members[(*index, len(members)) if key in members else key] = number
    return found


def _add_variables(model: Any, program: Program) -> dict[int, Any]:
    found: dict[int, Any] = {}
    lower, upper = program.lower.tolist(), program.upper.tolist()
    whole_sets = {
        "time": (model.events,),
        "hours": (model.slots,),
        "volume": (model.lines, model.slots),
        "level": (model.tanks, model.events),
    }
    for kind, members in _variables_by_kind(program).items():
        model.add_component(kind, component := Var(*whole_sets.get(kind) or (_set_of(members),)))
        for index, number in members.items():
            found[number] = component[index]
            found[number].bounds = _finite(lower[number]), _finite(upper[number])
    return found


def _add_rules(
    model: Any, program: Program, matrix: Matrix, variables: list[Any], is_wanted: Callable[[str], bool]
) -> None:
    row_of = {number: row for row, number in enumerate(matrix.rows.tolist())}
    starts, columns, weights = (getattr(matrix.entries, part).tolist() for part in ("indptr", "indices", "data"))
    lower, upper = matrix.row_lower.tolist(), matrix.row_upper.tolist()
    for rule, members in _by_rule(program.row_groups, np.isin(np.arange(program.row_count), matrix.rows)).items():
        if is_wanted(rule):
            name = f"{rule}_balance" if rule in _ALWAYS_SHOWN else rule
            model.add_component(name, constraint := Constraint(_set_of(members)))
            for index, number in members.items():
                row = row_of[number]
                span, low, high = slice(starts[row], starts[row + 1]), lower[row], upper[row]
                body = LinearExpression(_terms(weights[span], columns[span], variables))
                constraint[index] = (body, low) if low == high else (_finite(low), body, _finite(high))


def _set_of(indices: Iterable[Any]) -> Any:
    return Set(initialize=list(indices), dimen=None)


def _terms(weights: list[float], columns: list[int], variables: list[Any]) -> list[Any]:
    return [
        variables[column] if weight == 1 else MonomialTermExpression((weight, variables[column]))
        for weight, column in zip(weights, columns, strict=True)
    ]


def _finite(limit: float) -> float | None:
    return limit if math.isfinite(limit) else None
