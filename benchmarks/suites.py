"""The suites: which contenders meet on which cases."""

from pathlib import Path

from attrs import frozen

from benchmarks.contenders.ablations import ABLATIONS, OF_CONSTRUCTION, OF_THE_SEARCH
from benchmarks.generator import GENERATED, PLANTS, PORTS, REFINERIES, SCALING, TIED, written
from benchmarks.records import Job
from benchmarks.references import best_known, known_profits
from benchmarks.roster import ROSTER, WHOLE, contender
from cases.readers.bundled import bundled_cases

_WEEKS = ("recap-1", "recap-2", "recap-3")
_SHIPS = ("busy-jetty", "crude-port")
_BUNDLED_PLANTS, _SITES = (
    tuple(name.removeprefix(folder) for name in bundled_cases() if name.startswith(folder))
    for folder in ("plants/", "sites/")
)


@frozen
class Suite:
    cases: tuple[str, ...]
    contenders: tuple[str, ...]
    seeds: int
    public: bool = False
    """Whether it takes in the public instances."""
    until_valid: tuple[str, ...] = ()
    """More cases, whose runs end at the first valid schedule."""


CONTENDERS = (*ROSTER, *ABLATIONS)
EVERYTHING = "everything"
SUITES = {
    EVERYTHING: Suite(
        (*best_known(), "blend-shop"),
        ("hybrid",),
        3,
        public=True,
        until_valid=(*PORTS, *TIED, *PLANTS, *SCALING),
    ),
    "sites": Suite(_SITES, ("hybrid",), 3),
    "compare": Suite(
        (*_WEEKS, "blend-shop"), ("hybrid", "monolithic", "priority", "local-branching", "highs", "scip", "cp-sat"), 5
    ),
    "plants": Suite(_BUNDLED_PLANTS, ("hybrid",), 3),
    "ordinary": Suite(PLANTS, ("hybrid",), 1),
    "ships": Suite(_SHIPS, ("hybrid",), 3),
    "ports": Suite(PORTS, ("first-lineup",), 1),
    "tied": Suite(TIED, ("first-lineup",), 1),
    "generated-refineries": Suite(REFINERIES, ("first-lineup",), 1),
    "generated": Suite(GENERATED, ("hybrid",), 1),
    "scaling": Suite(SCALING, ("first-lineup",), 3),
    "ablation": Suite((*_BUNDLED_PLANTS, *_WEEKS, "blend-shop"), (WHOLE, *OF_THE_SEARCH), 3),
    "construction": Suite(tuple(best_known()), (WHOLE, *OF_CONSTRUCTION), 3),
    "stopping": Suite((*_BUNDLED_PLANTS, *_WEEKS, "blend-shop"), ("no-stop",), 1),
    "public": Suite((), ("hybrid", "scip-bilinear"), 1, public=True),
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
    stop_at_share: float | None = None
    stop_at_gap: float | None = None
    memory_cap: float | None = None


def jobs_of(name: str, choices: Choices) -> list[Job]:
    """Seed by seed, so that a benchmark that is cut short has covered every case."""
    suite = SUITES[name]
    references = known_profits(choices.folder)
    instances = {case: reference for case, reference in references.items() if reference.path}
    jobs = []
    for case in choices.cases or (*suite.cases, *(instances if suite.public else ()), *suite.until_valid):
        instance = instances.get(case)
        path = str(instance.path) if instance else _located(case, choices.out)
        reference, share = references.get(Path(path).stem), choices.stop_at_share
        target = reference.at_share(share) if reference and share is not None else None
        terms = target, choices.stop_at_gap, choices.memory_cap, bool(instance and instance.per_change), bool(instance)
        for entrant in choices.contenders or (("first-lineup",) if case in suite.until_valid else suite.contenders):
            peer = contender(entrant).peer
            limit = choices.peer_limit if peer or name == "scaling" else choices.time_limit
            enough = 0.0 if entrant == "first-lineup" or name == "construction" else min(choices.time_limit, limit)
            seeds = choices.peer_seeds if peer else choices.seeds or suite.seeds
            # The bilinear model is written from an instance's JSON.
            if entrant != "scip-bilinear" or path.endswith(".json"):
                jobs += [Job(path, entrant, seed, limit, enough, *terms) for seed in range(seeds)]
    return sorted(jobs, key=lambda job: job.seed)


def _located(case: str, out: Path) -> str:
    if case in GENERATED + SCALING + PLANTS + PORTS + TIED + REFINERIES:
        return str(written(case, out / "cases").resolve())
    return str(Path(case).resolve()) if Path(case).exists() else case
