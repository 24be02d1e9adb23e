"""The `hybrid` command."""

import gc
import os
import sys
import threading
import warnings
from typing import Annotated

import typer

from cli import LOADED
from cli.batch_command import batch
from cli.case_commands import convert, new, schema, validate
from cli.file_commands import check, export, report
from cli.schedule_commands import compare, roll
from cli.solve_command import solve
from cli.terminal import say, survive_any_encoding
from hybrid.startup import tune_own_process

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,  # Rich's help takes longer to load than all the rest of --help.
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
    epilog="Exit codes: 0 done, 1 a broken rule, 2 bad input, 3 no schedule, 4 a solver failed.",
)
for command in (solve, check, report, batch, roll, compare, new, validate, convert, schema, export):
    app.command(short_help=(command.__doc__ or "").partition("\n")[0])(command)


def _show_version(asked: bool) -> None:
    if asked:
        from hybrid.provenance import versions

        say("\n".join(f"{name} {version}" for name, version in versions().items()))
        raise typer.Exit


@app.callback()
def _program(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the versions, and exit.")
    ] = False,
) -> None:
    """Schedule a refinery's tanks, blends and dispatches. Try: hybrid solve recap-1"""


def _without_source_line(message: Warning | str, *_: object, **__: object) -> str:
    return f"Warning: {message}\n"


def main() -> None:
    survive_any_encoding()
    tune_own_process()
    warnings.formatwarning = _without_source_line
    try:
        app(obj=LOADED)
    except SystemExit as ending:
        if threading.active_count() > 1 and isinstance(ending.code, int):
            # An overdue solver is still running, and would delay or crash an orderly exit. Every file is written.
            sys.stdout.flush()
            sys.stderr.flush()
            os._exit(ending.code)
        gc.freeze()  # Collecting the solvers' objects would only delay the exit.
        raise
