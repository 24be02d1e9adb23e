"""The settings of a solve."""

import math
from enum import StrEnum
from typing import Any

from attrs import Attribute, field, fields, frozen

from cases.natives import hours, native, seconds, whole


class Method(StrEnum):
    HYBRID = "hybrid"
    MONOLITHIC = "monolithic"
    PRIORITY = "priority"
    LOCAL_BRANCHING = "local-branching"


_BRANCHING = (Method.HYBRID, Method.LOCAL_BRANCHING)
_METHODS_THAT_READ = {
    "patience": (Method.HYBRID,),
    "solver": (Method.MONOLITHIC, Method.PRIORITY, Method.LOCAL_BRANCHING),
    "k": _BRANCHING,
    "node_time": (Method.LOCAL_BRANCHING,),
    "diversifications": _BRANCHING,
    "asymmetric": _BRANCHING,
}
"""Every method reads the other settings."""


class OptionError(ValueError):
    """A setting that cannot be used."""


def _check_number(attribute: "Attribute[Any]", value: object, *, zero: bool) -> None:
    if value is None and attribute.default is None:
        return
    kind, noun = (int, "a whole number") if attribute.type in (int, int | None) else (int | float, "a number")
    if not (isinstance(value, int | float) and isinstance(value, kind) and 0 <= value < math.inf and (zero or value)):
        raise OptionError(f"{attribute.name} must be {noun}{', 0 or more' if zero else ' above 0'}, not {value!r}")


def _positive(_: object, attribute: "Attribute[Any]", value: object) -> None:
    _check_number(attribute, value, zero=False)


def _not_negative(_: object, attribute: "Attribute[Any]", value: object) -> None:
    _check_number(attribute, value, zero=True)


def _fraction(_: object, attribute: "Attribute[Any]", value: object) -> None:
    _check_number(attribute, value, zero=True)
    if isinstance(value, int | float) and value >= 1:
        raise OptionError(f"{attribute.name} must be a fraction below 1, such as 0.02 for 2%, not {value!r}")


def _switch(value: object) -> Any:
    value = native(value)
    return bool(value) if isinstance(value, int | float | None) and value in (None, 0, 1) else value


def _true_or_false(_: object, attribute: "Attribute[Any]", value: object) -> None:
    if not isinstance(value, bool):
        raise OptionError(f"{attribute.name} must be True or False, not {value!r}")


def _text(_: object, attribute: "Attribute[Any]", value: object) -> None:
    if not isinstance(value, str):
        raise OptionError(f"{attribute.name} must be a name, not {value!r}")


def _method(name: object) -> Method:
    name = native(name)
    if not isinstance(name, str) or name not in list(Method):
        raise OptionError(f"method must be one of {', '.join(Method)}, not {name!r}")
    return Method(name)


@frozen(kw_only=True)
class Options:
    """Every setting that can change a result. `hybrid.solve` takes each as a keyword.

    Each is kept as a plain Python value, whatever kind of scalar it was given as. One that the method would
    ignore must be left at its default.
    """

    time_limit: float = field(default=60.0, converter=seconds, validator=_positive)
    """Seconds for the whole call."""
    work_limit: int | None = field(default=None, converter=whole, validator=_positive)
    """Search steps, in place of the clock: the same seed then gives the same schedule."""
    gap: float | None = field(default=None, converter=native, validator=_fraction)
    """Stop once the profit is proven to lie within this fraction of the best, such as 0.02."""
    patience: float | None = field(default=None, converter=seconds, validator=_positive)
    """Stop after this many seconds without a gain; half the time limit, and at least 10, if not given."""
    seed: int = field(default=0, converter=whole, validator=_not_negative)
    workers: int | None = field(default=None, converter=whole, validator=_positive)
    """Threads; one for each core if not given."""
    method: Method = field(default=Method.HYBRID, converter=_method)
    shortest_run: float = field(default=0.25, converter=hours, validator=_not_negative)
    """Hours that every run lasts, unless the case cannot do without a shorter one."""
    steady_share: float = field(default=0.002, converter=native, validator=_fraction)
    """The most of the profit that is given up for fewer runs and steadier rates."""
    best_effort: bool = field(default=False, converter=_switch, validator=_true_or_false)
    """With no valid schedule, return the one that breaks the rules least."""
    explain: bool = field(default=True, converter=_switch, validator=_true_or_false)
    """Say why there is no schedule, or what limits the profit."""
    freeze: float = field(default=0.0, converter=hours, validator=_not_negative)
    """Hours from the start in which the lineup of `start_from` is kept."""
    change_cost: float = field(default=0.0, converter=native, validator=_not_negative)
    """Charged in the search, not in the profit, per hour that a line's use differs from `start_from`."""
    max_changes: int | None = field(default=None, converter=whole, validator=_not_negative)
    """The most runs that may differ from `start_from`."""
    solver: str = field(default="highs", converter=native, validator=_text)
    """The Pyomo solver of the monolithic, priority and local-branching methods."""
    k: int = field(default=20, converter=whole, validator=_positive)
    """The radius of a local-branching cut."""
    node_time: float | None = field(default=None, converter=seconds, validator=_positive)
    """Seconds for one local-branching node; chosen by the method if not given."""
    diversifications: int = field(default=5, converter=whole, validator=_not_negative)
    """Diversifications without a gain after which local branching stops."""
    asymmetric: bool = field(default=False, converter=_switch, validator=_true_or_false)
    """Count only lines that go out of use in a local-branching cut."""

    def require_start(self, start_from: object) -> None:
        if start_from is None and (self.freeze or self.change_cost or self.max_changes is not None):
            raise OptionError(
                "freeze, change_cost and max_changes keep to an earlier schedule: give it as start_from (--start-from)"
            )

    def __attrs_post_init__(self) -> None:
        changed = {each.name for each in fields(Options) if getattr(self, each.name) != each.default}
        if self.solver.lower() == "highs":
            changed.discard("solver")
        for name, methods in _METHODS_THAT_READ.items():
            if name in changed and self.method not in methods:
                raise OptionError(
                    f"{name} (--{name.replace('_', '-')}) has no effect on the method {self.method}. "
                    f"Leave it out, or choose the method {' or '.join(methods)}"
                )
        if {"solver", "seed"} <= changed:
            raise OptionError(f"seed (--seed) has no effect on the solver {self.solver}. Leave it out, or use highs")
