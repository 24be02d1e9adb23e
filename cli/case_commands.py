"""The commands that write, check and convert cases."""

import os
from pathlib import Path
from typing import Annotated

import typer

from cli.exits import refusing_bad_input
from cli.solve_options import Encoding
from cli.terminal import say

Force = Annotated[bool, typer.Option("--force", help="Replace what is already there.")]
_KINDS = ".yaml, .json or .xlsx; with no suffix, a folder of CSV files."
_CASE = "A case file, a folder of CSV files, or a bundled name."


def new(
    path: Annotated[Path, typer.Argument(help=f"What to write: {_KINDS}")] = Path("case.yaml"),
    base: Annotated[
        str | None,
        typer.Option(help="A plant's file. Write only a week over it: stocks, rates, orders and outages."),
    ] = None,
    force: Force = False,
    encoding: Encoding = None,
) -> None:
    """Write a starter case or workbook, with units and notes."""
    from cases.writers.starters import write_starter, write_week

    with refusing_bad_input(encoding):
        _keep_existing(path, force)
        if base is None:
            write_starter(path)
        else:
            write_week(path, base)
    say(f"Wrote {path}. Fill it in, then run: hybrid validate {path}")


def validate(case: Annotated[str, typer.Argument(help=_CASE)], encoding: Encoding = None) -> None:
    """List every fault of a case, by file and line or by sheet and cell."""
    from cases.fields import NODE_SECTIONS
    from cases.readers import read_case
    from cases.readers.periods import stamp

    with refusing_bad_input(encoding):
        read = read_case(case)
    counts = {section: len(getattr(read, section)) for section in (*NODE_SECTIONS, "lines", "pins")}
    sizes = [f"{count} {section[:-1] if count == 1 else section}" for section, count in counts.items() if count]
    say(f"{read.name} is valid: {', '.join([f'{stamp(read.start)} to {stamp(read.end)}', *sizes])}.")


def convert(
    source: Annotated[str, typer.Argument(metavar="FROM", help=_CASE)],
    target: Annotated[Path, typer.Argument(metavar="TO", help=f"What to write: {_KINDS}")],
    force: Force = False,
    encoding: Encoding = None,
) -> None:
    """Write a case, merged with its base files, in another format."""
    from cases.readers import read_case
    from cases.writers import write_case

    with refusing_bad_input(encoding):
        case = read_case(source)
        _keep_existing(target, force)
        write_case(case, target)
    say(f"Wrote {target}.")


def schema(
    markdown: Annotated[bool, typer.Option("--markdown", help="Print the reference page instead.")] = False,
) -> None:
    """Print the JSON Schema of a case file."""
    from cases.writers.reference import reference_text, schema_text

    typer.echo((reference_text() if markdown else schema_text()).encode(), nl=False)


def _keep_existing(path: Path, force: bool) -> None:
    from cases.errors import refusal
    from cases.readers.formats import listing

    taken = any(name.lower().endswith(".csv") for name in listing(path)) or os.path.isfile(path)
    if taken and not force:
        raise refusal(path, "this already exists", "Choose another name, or add --force to replace it")
