"""The suites: which contenders meet on which cases."""

import csv
import re
from pathlib import Path

from attrs import frozen

from benchmarks.generator import GENERATED, PLANTS, PORTS, SCALING, TIED, written
from benchmarks.records import Job
from benchmarks.roster import ROSTER
from cases.readers.bundled import bundled_cases

_WEEKS = ("recap-1", "recap-2", "recap-3")
_BUNDLED_PLANTS = tuple(name.removeprefix("plants/") for name in bundled_cases() if name.startswith("plants/"))


@frozen
class Suite:
    cases: tuple[str, ...]
    contenders: tuple[str, ...]
    seeds: int


SUITES = {
    "compare": Suite(
        (*_WEEKS, "blend-shop"), ("hybrid", "monolithic", "priority", "local-branching", "highs", "scip", "cp-sat"), 5
    ),
    "plants": Suite(_BUNDLED_PLANTS, ("hybrid",), 3),
    "ordinary": Suite(PLANTS, ("hybrid",), 1),
    "ships": Suite(("busy-jetty", "crude-port"), ("hybrid",), 3),
    "ports": Suite(PORTS, ("first-lineup",), 1),
    "tied": Suite(TIED, ("first-lineup",), 1),
    "generated": Suite(GENERATED, ("hybrid",), 1),
    "scaling": Suite(SCALING, ("first-lineup",), 3),
    "ablation": Suite(
        (*_BUNDLED_PLANTS, *_WEEKS, "blend-shop"),
        ("hybrid", "first-lineup", *(name for name, each in ROSTER.items() if each.module == "ablations")),
        3,
    ),
    "stopping": Suite((*_BUNDLED_PLANTS, *_WEEKS, "blend-shop"), ("no-stop",), 1),
    "public": Suite((), ("hybrid", "scip-bilinear"), 1),
}


@frozen(kw_only=True)
class Choices:
    """What the command line may change. An empty list, or None, leaves it to the suite."""

    cases: list[str]
    contenders: list[str]
    seeds: int | None
    peer_seeds: int
    time_limit: float
    peer_limit: float
    folder: Path | None
    out: Path
    stop_at_published: bool = False
    stop_at_gap: float | None = None


@frozen
class Published:
    profit: float
    proven: bool
    path: Path


def published(folder: Path) -> dict[str, Published]:
    """The instances that the folder's published.csv lists, and its pooling and crude problems, which state theirs."""
    paths = {path.stem: path.resolve() for path in folder.rglob("*.json")}
    with (folder / "published.csv").open(encoding="utf-8", newline="") as file:
        rows = [row for row in csv.DictReader(file) if row["instance"] in paths]
    found = {
        r["instance"]: Published(float(r["best_profit"]), r["proven"] == "yes", paths[r["instance"]]) for r in rows
    }
    for path in sorted(folder.glob("pooling/*.yaml")):
        if stated := re.match(r"# Best profit (\d+(\.\d+)?)", path.read_text(encoding="utf-8")):
            found[path.stem] = Published(float(stated[1]), True, path.resolve())
    for path in sorted(folder.glob("crude/*.yaml")):
        if stated := re.match(r"#.*Published gross margin (\d+(\.\d+)?)", path.read_text(encoding="utf-8")):
            found[path.stem] = Published(float(stated[1]), False, path.resolve())
    return found


def jobs_of(name: str, choices: Choices) -> list[Job]:
    """Seed by seed, so that a benchmark that is cut short has covered every case."""
    suite = SUITES[name]
    instances = published(choices.folder) if choices.folder else {}
    names = choices.cases or suite.cases or list(instances)
    cases = [str(instances[case].path) if case in instances else _located(case, choices.out) for case in names]
    targets = {str(i.path): i.profit - 5e-5 * abs(i.profit) for i in instances.values() if choices.stop_at_published}
    jobs = []
    for contender in choices.contenders or suite.contenders:
        peer = ROSTER[contender].peer
        limit = choices.peer_limit if peer or name == "scaling" else choices.time_limit
        enough = 0.0 if contender == "first-lineup" else min(choices.time_limit, limit)
        seeds = choices.peer_seeds if peer else choices.seeds or suite.seeds
        # The bilinear model is written from an instance's JSON.
        readable = [case for case in cases if contender != "scip-bilinear" or case.endswith(".json")]
        jobs += [
            Job(case, contender, seed, limit, enough, targets.get(case), choices.stop_at_gap)
            for seed in range(seeds)
            for case in readable
        ]
    return sorted(jobs, key=lambda job: job.seed)


def _located(case: str, out: Path) -> str:
    if case in GENERATED + SCALING + PLANTS + PORTS + TIED:
        return str(written(case, out / "cases").resolve())
    return str(Path(case).resolve()) if Path(case).exists() else case
