"""`hybrid roll` and `hybrid compare`."""

from datetime import timedelta
from itertools import chain, count
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cli.exits import refusing_bad_input
from cli.solve_options import CaseArgument, Encoding, ScheduleArgument
from cli.terminal import figure, say, show_table

if TYPE_CHECKING:
    from cases.model import Case, Measures
    from hybrid.schedule.compare import Change, Comparison

_RESULT = "A result folder, or a schedule file in one."


def roll(
    case: CaseArgument,
    schedule: ScheduleArgument,
    to: Annotated[str, typer.Option(metavar="TIME", help="When the next case starts, such as '2025-03-12 06:00'.")],
    measurements: Annotated[
        Path | None,
        typer.Option("--measurements", "--gauges", metavar="FILE", help="Gauges and lab results, as CSV or .xlsx."),
    ] = None,
    end: Annotated[str | None, typer.Option(metavar="TIME", help="When it ends; by default, as CASE does.")] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The next case; by default, named after CASE and TIME.")
    ] = None,
    decimal: Annotated[
        str | None, typer.Option(metavar="point|comma", help="The measurements' decimal mark, if it is ambiguous.")
    ] = None,
    encoding: Encoding = None,
) -> None:
    """Write the next case from the state that a schedule leaves at a time, corrected by measurements."""
    from cases.plant import Plant
    from cases.readers import read_case
    from cases.writers import write_case
    from hybrid.schedule import roll as rolling
    from hybrid.schedule.files import ScheduleError, read_schedule
    from hybrid.schedule.files.gauges import read_measurements
    from hybrid.schedule.replay import replay

    with refusing_bad_input(encoding):
        if out and out.resolve() in [Path(file).resolve() for file in (case, schedule, measurements) if file]:
            raise ScheduleError(f"--out {out} would replace one of the inputs. Choose another name.")
        before = read_case(case)
        plan = read_schedule(schedule, before)
        replayed = rolling.replayed(before, plan, to, end)
        readings = read_measurements(measurements, replayed, decimal=decimal) if measurements else {}
        rolled = rolling.corrected(before, replayed, readings)
        out = out or _unused_name(rolled)
        write_case(rolled, out)
    broken = [fault for fault in replay(Plant(before), plan).broken if fault.clock < rolled.start]
    if broken:
        say("The schedule breaks rules before that time, so check the state that it leaves:", "bold red")
        say("\n".join(f"  {fault}" for fault in broken))
    say(f"The next case runs from {rolled.start} to {rolled.end}.")
    _show_tanks(rolled, {tank: list(values) for tank, values in readings.items()})
    if rolled.end > before.end:
        say(f"\nRates and final stocks carry on as they were. Add the orders that fall after {before.end}.")
    say(f"\nWritten to {out}")


def _unused_name(case: "Case") -> Path:
    from hybrid.output.folder import folder_name

    stem = f"{folder_name(case.name)}-from-{case.start:%Y-%m-%d-%H%M}"
    names = (Path(f"{stem}{suffix}.yaml") for suffix in chain([""], (f"-{number}" for number in count(2))))
    return next(name for name in names if not name.exists())


def _volume_form(measures: "Measures") -> tuple[str, int]:
    """The unit of volumes, and their decimals."""
    from cases.measures import labels
    from hybrid.amounts import extra_decimals

    return labels(measures).volume, 1 + extra_decimals(measures)


def _show_tanks(case: "Case", measured: dict[str, list[str]]) -> None:
    unit, decimals = _volume_form(case.measures)
    rows = []
    for name, tank in case.tanks.items():
        quality = ", ".join(f"{key} {value:.5g}" for key, value in tank.quality.items() if not key.startswith("rt70:"))
        crudes = ", ".join(f"{crude} {share:.1%}" for crude, share in tank.crudes.items())
        holds = "; ".join(filter(None, (tank.product if tank.products else None, crudes, quality)))
        rows.append((name, holds or "-", ", ".join(measured.get(name, ["-"])), figure(tank.opening, decimals)))
    show_table(("Tank", "Quality", "Measured", f"Volume {unit}"), rows, text_columns=3)
    for name, unit_stated in case.units.items():
        if unit_stated.mode:
            say(f"{name} is in mode {unit_stated.mode}.")


def compare(
    a: Annotated[Path, typer.Argument(metavar="A", help=_RESULT)],
    b: Annotated[Path, typer.Argument(metavar="B", help=_RESULT)],
    case: Annotated[
        str | None,
        typer.Option("--case", metavar="CASE", help="Replay both on this case, in place of the one in each folder."),
    ] = None,
    encoding: Encoding = None,
) -> None:
    """Show what changed from schedule A to schedule B: profit by part, deliveries, services, modes and runs."""
    from cases.readers import read_case
    from hybrid.schedule import compare as comparing
    from hybrid.schedule.files import ScheduleError, read_schedule

    with refusing_bad_input(encoding):
        if missing := [path for path in (a, b) if not path.exists()]:
            raise ScheduleError(f"{missing[0]}: there is no such file or folder.")
        first, second = (case or _case_beside(path) for path in (a, b))
        if not (either := first or second):
            raise ScheduleError(f"there is no case.yaml beside {a} or {b}. Name their case with --case.")
        case_a, case_b = read_case(first or either), read_case(second or either)
        _refuse_mixed_units(case_a.measures, case_b.measures)
        comparison = comparing.compare(read_schedule(a, case_a), read_schedule(b, case_b))
    say(f"A is {a}, B is {b}. Compared from {comparison.start} to {comparison.end}.")
    for name, verdict in (("A", comparison.a), ("B", comparison.b)):
        if not verdict.valid:
            say(f"{name} is not valid in that time. The first of its faults: {verdict.broken[0]}", "bold red")
    _show_money_and_deliveries(comparison, case_a.measures)
    _show_spells(comparison)
    _show_runs(comparison, case_a.measures)


def _refuse_mixed_units(a: "Measures", b: "Measures") -> None:
    from hybrid.schedule.files import ScheduleError

    first, second = (f"{_volume_form(measures)[0]} and {measures.currency}" for measures in (a, b))
    if first != second:
        raise ScheduleError(f"A is in {first}, and B in {second}. Only schedules in the same units can be compared.")


def _case_beside(path: Path) -> Path | None:
    from hybrid.output.folder import OutputFolder

    folder = path if path.is_dir() else path.parent
    written = [file for file in OutputFolder(folder).files() if file.suffix == ".yaml"]
    return next((file for file in (*written, folder / "case.yaml") if file.is_file()), None)


def _figures(change: "Change", decimals: int) -> tuple[str, ...]:
    return figure(change.a, decimals), figure(change.b, decimals), f"{change.difference:+z,.{decimals}f}"


def _show_money_and_deliveries(comparison: "Comparison", measures: "Measures") -> None:
    from hybrid.amounts import money_heading

    unit, decimals = _volume_form(measures)
    parts = [(part, *_figures(change, 2)) for part, change in comparison.parts.items() if change.a or change.b]
    headers = money_heading("Profit by part", measures), "A", "B", "Change"
    show_table(headers, [*parts, ("total", *_figures(comparison.profit, 2))])
    changed = [d for d in comparison.deliveries if abs(d.difference) > 1e-6 * max(1.0, d.a)]
    say(f"\nDeliveries: {len(changed)} of {len(comparison.deliveries)} changed.")
    if changed:
        rows = (
            (d.outlet, f"{d.start:%Y-%m-%d %H:%M} to {d.end:%Y-%m-%d %H:%M}", *_figures(d, decimals)) for d in changed
        )
        show_table(("Outlet", "During", f"A {unit}", f"B {unit}", "Change"), rows, text_columns=2)


def _show_spells(comparison: "Comparison") -> None:
    from hybrid.schedule.verdict import to_the_minute

    for title, heading, changes in (("Services", "Tank", comparison.services), ("Modes", "Unit", comparison.modes)):
        changed = [change for change in changes if change.changed]
        if changes:
            say(f"\n{title}: {len(changed)} of {len(changes)} changed.")
        rows = [
            (change.node, side, str(spell.name), to_the_minute(comparison.start + timedelta(hours=spell.start)))
            for change in changed
            for side, spells in (("A", change.a), ("B", change.b))
            for spell in spells
        ]
        if rows:
            show_table((heading, "In", title[:-1], "From"), rows, text_columns=4)


def _show_runs(comparison: "Comparison", measures: "Measures") -> None:
    from hybrid.schedule.verdict import to_the_minute

    unit, decimals = _volume_form(measures)
    kept, dropped, added = comparison.kept, comparison.dropped, comparison.added
    say(
        f"\nRuns: {len(kept)} of {len(comparison.a.runs)} kept ({comparison.share_kept:.1%}), "
        f"{len(dropped)} only in A, {len(added)} only in B."
    )
    rows = []
    for change in comparison.changes:
        for side, run in (("A", change.before), ("B", change.after)):
            if run:
                times = (to_the_minute(comparison.start + timedelta(hours=hour)) for hour in (run.start, run.end))
                kind = "" if side == "B" and change.before else change.kind
                rows.append((kind, side, run.line, *times, figure(run.volume, decimals)))
    if rows:
        say(f"Changes: {len(comparison.changes)}. A run that is moved, or handed over to another line, is one.")
        show_table(("Change", "Only in", "Line", "Start", "End", unit), rows, text_columns=5)
