"""The command: python -m benchmarks SUITE [FOLDER]"""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

import hybrid
from benchmarks import tables
from benchmarks.plot import plot
from benchmarks.public_table import totals
from benchmarks.records import Job, Ledger, RunRecord
from benchmarks.references import known_profits
from benchmarks.runner import cores, run_all
from benchmarks.suites import CONTENDERS, EVERYTHING, SUITES, Choices, jobs_of
from cases.errors import CaseError


def main(
    suite: Annotated[str, Argument(help=f"{', '.join(SUITES)}; several, with commas; or all.")],
    folder: Annotated[Path | None, Argument(help="The public instances, with published.csv.")] = None,
    out: Annotated[Path, Option(help="For runs.jsonl, tables and plots.")] = Path("out/benchmarks"),
    cases: Annotated[str, Option(help="Names or paths, with commas, in place of the suite's.")] = "",
    contenders: Annotated[str, Option(help=f"In place of the suite's, with commas: {', '.join(CONTENDERS)}.")] = "",
    seeds: Annotated[int | None, Option(min=1, help="How many, in place of the suite's.")] = None,
    peer_seeds: Annotated[int, Option(min=1, help="How many for the thesis's methods and the whole model.")] = 1,
    time_limit: Annotated[float, Option(min=1, help="Seconds. A peer with a schedule stops then too.")] = 60,
    peer_limit: Annotated[float, Option(min=1, help="Seconds for a peer, or scaling, to find a schedule.")] = 300,
    memory_cap: Annotated[float, Option(min=1, help="MB. A run that holds more is killed, and fails.")] = 4000,
    pair: Annotated[bool, Option("--pair", help="Run single-threaded contenders two at a time, a core each.")] = False,
    stop_at_share: Annotated[
        float | None, Option(min=0, max=2, help="End a run at this share of the best known or published profit: 0.997.")
    ] = None,
    stop_at_gap: Annotated[float | None, Option(min=0, help="End a run once it has proven this gap.")] = None,
    run: Annotated[bool, Option(help="With --no-run, only remake the tables and plots.")] = True,
) -> None:
    """Run a suite, and write its table and plot. Runs that the --out folder already holds are not made again."""
    every = [name for name in SUITES if name != EVERYTHING and (folder or name != "public")]
    names = every if suite == "all" else _known(suite, SUITES)
    if (folder or "public" in names) and not (folder and (folder / "published.csv").is_file()):
        raise typer.BadParameter("the public suite needs the folder of instances that holds published.csv")
    if pair and (len(cores()) < 2 or not hasattr(os, "sched_setaffinity")):
        raise typer.BadParameter("--pair needs two cores, and a system that can pin a process to one")
    choices = Choices(
        cases=_listed(cases),
        contenders=_known(contenders, CONTENDERS),
        seeds=seeds,
        peer_seeds=peer_seeds,
        time_limit=time_limit,
        peer_limit=peer_limit,
        folder=folder,
        out=out,
        stop_at_share=stop_at_share,
        stop_at_gap=stop_at_gap,
        memory_cap=memory_cap,
    )
    try:
        out.mkdir(parents=True, exist_ok=True)
        plans = {name: jobs_of(name, choices) for name in names}
        for case in {job.case for jobs in plans.values() for job in jobs}:
            hybrid.read_case(case)
    except (CaseError, OSError) as error:
        raise typer.BadParameter(str(error)) from None
    ledger = Ledger(out / "runs.jsonl")
    for name, jobs in plans.items():
        if run:
            _run(name, ledger.missing(jobs), pair, ledger)
        _report(name, ledger.records_of(jobs), len(jobs), choices)
    raise typer.Exit(any(ledger.missing(jobs) for jobs in plans.values()))


def _run(suite: str, jobs: list[Job], pair: bool, ledger: Ledger) -> None:
    def keep(record: RunRecord) -> None:
        ledger.add(record)
        job = record.job
        found = f"{record.profit:,.2f}, first at {record.first:.1f} s" if record.history else "no schedule"
        failure = "over the cap on memory" if record.over_memory else record.error
        typer.echo(f"{job.name}, {job.contender}, seed {job.seed}: {failure or found}", err=True)

    typer.echo(f"{suite}: {len(jobs)} runs to make, {sum(job.limit for job in jobs) / 60:.0f} min at most", err=True)
    run_all(jobs, pair, keep)


def _report(suite: str, records: list[RunRecord], planned: int, choices: Choices) -> None:
    if len(records) < planned:
        typer.echo(f"{suite}: {choices.out} holds {len(records)} of the {planned} runs with these options", err=True)
    if not records:
        return
    references = known_profits(choices.folder)
    body = tables.OWN_TABLES[suite](records) if suite in tables.OWN_TABLES else tables.overview(records, references)
    if suite == "public":
        body += f"\n\n{totals(records, references)}"
    if any(record.job.target is not None for record in records):
        body += f"\n\n{tables.targets(records)}"
    text = f"## {suite.capitalize()}\n\n{body}\n\n{tables.notes(records)}\n"
    (choices.out / f"{suite}.md").write_text(text, encoding="utf-8")
    # A run that ends at its first schedule is only a point.
    plot([record for record in records if record.job.enough] or records, choices.out / f"{suite}.png")
    typer.echo(text)


def _listed(text: str) -> list[str]:
    return [name.strip() for name in text.split(",") if name.strip()]


def _known(text: str, known: Iterable[str]) -> list[str]:
    if unknown := [name for name in _listed(text) if name not in known]:
        raise typer.BadParameter(f"{', '.join(unknown)} is not one of {', '.join(known)}")
    return _listed(text)


if __name__ == "__main__":
    typer.run(main)
