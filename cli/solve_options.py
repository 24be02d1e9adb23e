"""The fields of `Options` as command-line options, shared by `solve` and `batch`."""

import functools
import inspect
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

import attrs
import typer

from hybrid.options import Method, Options

CaseArgument = Annotated[
    str, typer.Argument(metavar="CASE", help="A case file, a folder of CSV files, or a bundled name such as recap-1.")
]
ScheduleArgument = Annotated[
    Path, typer.Argument(metavar="SCHEDULE", help="A schedule.json, transfers.csv or schedule.xlsx.")
]
Encoding = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="The code page of files that are not Unicode, such as windows-1251."),
]
StartFrom = Annotated[
    Path | None,
    typer.Option(metavar="SCHEDULE", help="A schedule to improve or repair."),
]

HELP = {
    "time_limit": "Seconds for a whole solve, from reading the case to writing the files.",
    "work_limit": "Search steps, in place of the clock: the same seed then gives the same schedule.",
    "gap": "Stop once the profit is proven to lie within this fraction of the best, such as 0.02.",
    "patience": "Stop the hybrid method after this many seconds with no gain; by default half the limit, at least 10.",
    "seed": "The seed of the search's random choices.",
    "workers": "Threads for a solve; by default, its share of the cores.",
    "method": f"One of {', '.join(Method)}.",
    "shortest_run": "Hours that every run lasts, unless the case cannot do without a shorter one.",
    "steady_share": "The most of the profit that is given up for fewer runs and steadier rates; 0.002 is 0.2%.",
    "best_effort": "With no valid schedule, write the one that breaks the rules least.",
    "explain": "Say why there is no schedule, or what limits the profit.",
    "freeze": "Hours from the start in which the lineup of --start-from is kept.",
    "change_cost": "Charged in the search per hour that a line's use differs from --start-from.",
    "max_changes": "The most runs that may differ from --start-from: moved, handed over, added or dropped.",
    "solver": "The Pyomo solver of the monolithic, priority and local-branching methods.",
    "k": "The radius of a local-branching cut.",
    "node_time": "Seconds for one node of --method local-branching; by default, a twelfth of the time left.",
    "diversifications": "Diversifications without a gain after which local branching stops.",
    "asymmetric": "Count only lines that go out of use in a local-branching cut.",
}
_DURATIONS = {"time_limit": "s", "node_time": "s", "patience": "s", "shortest_run": "h", "freeze": "h"}
"""The options that are lengths of time, and the unit of a bare number."""


def with_solve_options(command: Callable[..., None]) -> Callable[..., None]:
    """Gives a command an option for each field of `Options`. They arrive together, as its `settings`."""
    fields = attrs.fields_dict(Options).values()

    @functools.wraps(command)
    def wrapper(**arguments: Any) -> None:
        settings = {field.name: arguments.pop(field.name) for field in fields}
        command(settings=settings, **arguments)

    own = [parameter for parameter in inspect.signature(command).parameters.values() if parameter.name != "settings"]
    parameters = [*own, *map(_parameter, fields)]
    wrapper.__dict__["__signature__"] = inspect.Signature(parameters)
    wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return wrapper


def _duration(text: str | float, unit: str) -> float:
    with suppress(ValueError):
        return float(text)
    from cases.readers.durations import hours_in

    with suppress(ValueError):
        # For seconds, 1:30 could be minutes or hours.
        if (unit == "h" or str(text).count(":") != 1) and (hours := hours_in(text, float)) is not None:
            return hours if unit == "h" else round(hours * 3600, 6)
    raise typer.BadParameter(f"cannot read {text!r}: write it as 1.5 {unit} or 20 min")


def _parameter(field: "attrs.Attribute[Any]") -> inspect.Parameter:
    flag = field.name.replace("_", "-")
    names = f"--{flag}/--no-{flag}" if field.default is True else f"--{flag}"
    metavar = "NAME" if field.type is Method else "DURATION" if field.name in _DURATIONS else None
    parser = functools.partial(_duration, unit=_DURATIONS[field.name]) if field.name in _DURATIONS else None
    option = typer.Option(names, metavar=metavar, parser=parser, help=HELP.get(field.name))
    return inspect.Parameter(
        field.name, inspect.Parameter.KEYWORD_ONLY, default=field.default, annotation=Annotated[field.type, option]
    )
