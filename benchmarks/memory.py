"""Whether memory stays flat over many small solves in one process, and grows no faster than the site.

python benchmarks/memory.py
python -m benchmarks.memory --sites 1 10 [--cap 4] [--seconds 20]
"""

import argparse
import gc
import itertools
import json
import multiprocessing
import sys
import tempfile
import threading
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import attrs
import psutil

import hybrid
from cases.fields import NODE_SECTIONS
from cases.plant import ARROW
from cases.writers import case_to_data
from hybrid.result import Result, Status, Stop

WARM_UP_SHARE = 0.25
MOST_GROWTH_MB = 20.0
USUAL_TANKS, USUAL_DAYS = 110, 7
TASKS = ("validate", "check", "write", "solve")
_BY_NAME = (*NODE_SECTIONS, "products", "equipment")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=["swing", "heel", "lab-hours", "two-boosters", "vapour-pressure"])
    parser.add_argument("--solves", type=int, default=200)
    parser.add_argument("--work-limit", type=int, default=3)
    parser.add_argument("--sites", type=int, nargs="+", help="measure cases of this many usual sites instead")
    parser.add_argument("--cap", type=float, default=4.0, help="GB of address space for each task on them")
    parser.add_argument("--seconds", type=float, default=20.0, help="of solving, for each site in the case")
    arguments = parser.parse_args()
    sys.exit(grows_too_fast(arguments) if arguments.sites else leaks(arguments))


def leaks(arguments: argparse.Namespace) -> bool:
    process = psutil.Process()
    megabytes = []
    print("solves  resident MB  threads  Python objects")
    for count, name in zip(range(1, arguments.solves + 1), itertools.cycle(arguments.cases)):
        hybrid.solve(hybrid.read_case(name), work_limit=arguments.work_limit, seed=count)
        megabytes.append(process.memory_info().rss / 1e6)
        if count % max(1, arguments.solves // 10) == 0:
            gc.collect()
            print(
                f"{count:6}  {megabytes[-1]:11.1f}  {process.num_threads():7}  {len(gc.get_objects()):14,}", flush=True
            )
    growth = megabytes[-1] - megabytes[int(WARM_UP_SHARE * len(megabytes))]
    print(f"Growth after the first quarter: {growth:.1f} MB. Python threads left: {threading.active_count() - 1}.")
    return growth > MOST_GROWTH_MB


def grows_too_fast(arguments: argparse.Namespace) -> bool:
    """Whether any task takes more for each site than it does on the fewest. One that passes the cap raises."""
    peaks = {}
    print("sites  tanks  lines  transfers" + "".join(f"{task + ' MB':>13}" for task in TASKS) + "  status")
    for sites in sorted(arguments.sites):
        seconds = arguments.seconds * sites
        with tempfile.TemporaryDirectory() as folder:
            tanks, lines, transfers = _in_new_process(write_sites, sites, Path(folder))
            found = [_in_new_process(_peak, task, Path(folder), arguments.cap, seconds) for task in TASKS]
        peaks[sites] = [peak / sites for peak, _ in found]
        figures = "".join(f"{peak:13.0f}" for peak, _ in found)
        print(f"{sites:5}  {tanks:5}  {lines:5}  {transfers:9}{figures}  {found[-1][1]}", flush=True)
    return any(peak > first for each in peaks.values() for peak, first in zip(each, peaks[min(peaks)], strict=True))


def write_sites(count: int, folder: Path) -> tuple[int, int, int]:
    """Writes one case of a generated site, repeated, and its valid schedule. Counts tanks, lines and transfers."""
    from benchmarks.generator.plants import generate_plant

    site, witness = generate_plant("site", 0, days=USUAL_DAYS, tanks=USUAL_TANKS)
    data = case_to_data(site)
    names = {name for section in _BY_NAME for name in data.get(section, ())}
    moves = [{key.rstrip("_"): value for key, value in attrs.asdict(t).items()} for t in witness.transfers]
    whole, transfers = {**data, **{key: {} for key in (*_BY_NAME, "lines")}, "quotas": []}, []
    for number in range(count):
        for section in (*_BY_NAME, "lines"):
            whole[section] |= _renamed(data.get(section, {}), names, f"{number}-", keys=True)
        whole["quotas"] += _renamed(data.get("quotas", []), names, f"{number}-")
        transfers += _renamed(moves, names, f"{number}-")
    (folder / "case.json").write_text(json.dumps(whole))
    (folder / "schedule.json").write_text(json.dumps({"transfers": transfers}))
    return len(whole["tanks"]), len(whole["lines"]), len(transfers)


def _renamed(data, names: set[str], prefix: str, keys: bool = False):
    match data:
        case dict():
            return {
                _renamed(key, names, prefix) if keys else key: _renamed(value, names, prefix, key == "yield_by_feed")
                for key, value in data.items()
            }
        case list():
            return [_renamed(item, names, prefix) for item in data]
        case str():
            return ARROW.join(prefix + end if end.partition(".")[0] in names else end for end in data.split(ARROW))
    return data


def _in_new_process(work, *arguments):
    """A process starts with its parent's peak, so the parent does no work itself."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()


def _peak(task: str, folder: Path, cap: float, seconds: float) -> tuple[float, str]:
    """The most MB that the process held, and how a solve ended."""
    import resource  # Windows has none.

    resource.setrlimit(resource.RLIMIT_AS, (int(cap * 1e9),) * 2)
    case, status = hybrid.read_case(folder / "case.json"), ""
    if task == "check":
        assert hybrid.check(case, hybrid.read_schedule(folder, case)).valid
    if task == "write":
        schedule = hybrid.read_schedule(folder, case)
        found = Result(status=Status.FEASIBLE, stop=Stop.TIME_LIMIT, schedule=schedule)
        hybrid.write_result(case, attrs.evolve(found, profit=hybrid.check(case, schedule).profit), folder / "out")
    if task == "solve":
        result = hybrid.solve(case, time_limit=seconds, workers=2)
        hybrid.write_result(case, result, folder / "out")
        status = str(result.status)
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6, status


if __name__ == "__main__":
    main()
