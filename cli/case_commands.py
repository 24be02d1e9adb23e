"""The commands that write, check and convert cases."""

import os
from pathlib import Path
from textwrap import fill
from typing import Annotated

import typer

from cli.exits import refusing_bad_input
from cli.solve_options import Encoding
from cli.terminal import say

Force = Annotated[bool, typer.Option("--force", help="Replace what is already there.")]
Volume = Annotated[
    str | None, typer.Option(metavar="UNIT", help="Write amounts in m3, bbl, kbbl, gal, litre or tonne.")
]
Rate = Annotated[str | None, typer.Option(metavar="UNIT", help="Write rates per hour or per day.")]
_KINDS = ".yaml, .json or .xlsx; with no suffix, a folder of CSV files."
_CASE = "A case file, a folder of CSV files, or a bundled name."
_LISTING_WIDTH = 100


def new(
    path: Annotated[Path, typer.Argument(help=f"What to write: {_KINDS}")] = Path("case.yaml"),
    plant: Annotated[
        str | None, typer.Option("--from", metavar="PLANT", help="Copy this bundled plant, such as busy-jetty.")
    ] = None,
    base: Annotated[
        str | None,
        typer.Option(help="A plant's file. Write only a week over it: stocks, rates, cargoes, orders and outages."),
    ] = None,
    volume: Volume = None,
    rate: Rate = None,
    currency: Annotated[str | None, typer.Option(help="The sign or code of the case's money, such as EUR.")] = None,
    list_plants: Annotated[bool, typer.Option("--list", help="List the bundled plants, and write nothing.")] = False,
    force: Force = False,
    encoding: Encoding = None,
) -> None:
    """Write a starter case or workbook, with units and notes."""
    from cases.errors import refusal
    from cases.writers.starters import write_starter, write_week

    if list_plants:
        _list_plants()
        return
    measures = _given(volume=volume, rate=rate, currency=currency)
    with refusing_bad_input(encoding):
        _keep_existing(path, force)
        if base is None:
            write_starter(path, plant, measures)
        elif plant or measures:
            other = "--from" if plant else f"--{next(iter(measures))}"
            raise refusal(other, "a week takes its plant and its units from --base", "Give one of the two options")
        else:
            write_week(path, base)
    say(f"Wrote {path}. Fill it in, then run: hybrid validate {path}")


def validate(case: Annotated[str, typer.Argument(help=_CASE)], encoding: Encoding = None) -> None:
    """List every fault of a case, by file and line or by sheet and cell."""
    from cases.fields import NODE_SECTIONS
    from cases.measures import labels
    from cases.model import Measures
    from cases.readers import read_case
    from cases.readers.periods import stamp

    with refusing_bad_input(encoding):
        read = read_case(case)
    counts = {section: len(getattr(read, section)) for section in (*NODE_SECTIONS, "lines", "pins", "quotas")}
    sizes = [f"{count} {section[:-1] if count == 1 else section}" for section, count in counts.items() if count]
    if cargoes := sum(len(source.cargoes or ()) for source in read.sources.values()):
        sizes.append(f"{cargoes} {'cargo' if cargoes == 1 else 'cargoes'}")
    if pieces := len(read.equipment):
        sizes.append(f"{pieces} {'piece' if pieces == 1 else 'pieces'} of equipment")
    if read.measures != Measures():
        own = labels(read.measures)
        sizes.append(f"in {own.volume}, {own.rate} and {own.money}")
    sizes += [f"{name} in {law.unit}" for name, law in read.properties.items() if law.unit]
    say(f"{read.name} is valid: {', '.join([f'{stamp(read.start)} to {stamp(read.end)}', *sizes])}.")


def convert(
    source: Annotated[str, typer.Argument(metavar="FROM", help=_CASE)],
    target: Annotated[Path, typer.Argument(metavar="TO", help=f"What to write: {_KINDS}")],
    volume: Volume = None,
    rate: Rate = None,
    force: Force = False,
    encoding: Encoding = None,
) -> None:
    """Write a case, merged with its base files, in another format or other units."""
    from attrs import evolve

    from cases.readers import read_case
    from cases.readers.measures import in_measures
    from cases.writers import write_case

    with refusing_bad_input(encoding):
        case = read_case(source)
        _keep_existing(target, force)
        write_case(in_measures(case, evolve(case.measures, **_given(volume=volume, rate=rate))), target)
    say(f"Wrote {target}.")


def schema(
    markdown: Annotated[bool, typer.Option("--markdown", help="Print the reference page instead.")] = False,
) -> None:
    """Print the JSON Schema of a case file."""
    from cases.writers.reference import reference_text, schema_text

    typer.echo((reference_text() if markdown else schema_text()).encode(), nl=False)


def _given(**options: str | None) -> dict[str, str]:
    return {key: value for key, value in options.items() if value is not None}


def _list_plants() -> None:
    from cases.writers.starters import bundled_plants

    plants = bundled_plants()
    width = max(map(len, plants)) + 2
    for name, summary in plants.items():
        say(fill(f"{name:{width}}{summary}.", _LISTING_WIDTH, subsequent_indent=" " * width))
    say("\nTo start from one: hybrid new mine.xlsx --from busy-jetty")


def _keep_existing(path: Path, force: bool) -> None:
    from cases.errors import refusal
    from cases.readers.formats import listing

    taken = any(name.lower().endswith(".csv") for name in listing(path)) or os.path.isfile(path)
    if taken and not force:
        raise refusal(path, "this already exists", "Choose another name, or add --force to replace it")
