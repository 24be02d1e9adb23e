"""How soon a plan is repaired after an upset, and with how many changes beside a repair that is known.

python -m benchmarks.replan --plans FOLDER [--cuts both]
"""

import argparse
import json
import statistics
import threading
import time
from pathlib import Path

from attrs import frozen

import hybrid
from benchmarks.upsets import KINDS, Upset, draw_upset
from cases.model import Case
from cases.plant import Plant
from hybrid.engine.run import run
from hybrid.options import Options
from hybrid.schedule.files.json_file import schedule_to_data
from hybrid.schedule.rebase import rebase
from hybrid.schedule.run_changes import run_changes
from hybrid.search.strategy import Strategy

SITES = ("bayside", "bunker-terminal", "lube-blending", "small-refinery", "three-grade-blender", "two-blenders")
WEEKS = ("recap-1", "recap-2", "recap-3")
TARGET_SECONDS, TARGET_RATIO = 5.0, 2


@frozen
class Trial:
    """The seconds and changes are those of the first valid schedule, and None if there was none."""

    kind: str
    cuts: bool
    known: int
    seconds: float | None = None
    processor: float | None = None
    changes: int | None = None
    last_changes: int | None = None
    given_up: bool = False

    def meets_target(self, changes: int | None) -> bool:
        return changes is not None and self.seconds <= TARGET_SECONDS and changes <= TARGET_RATIO * self.known


def plan_of(name: str, case: Case, folder: Path, seconds: float) -> hybrid.Schedule | None:
    path = folder / f"{name}.json"
    if not path.exists():
        if (schedule := hybrid.solve(case, time_limit=seconds, explain=False).schedule) is None:
            return None
        folder.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(schedule_to_data(schedule)), encoding="utf-8")
    return hybrid.read_schedule(path, case)


def try_repair(upset: Upset, kind: str, options: Options, cuts: bool, until_valid: bool) -> Trial:
    stop, first, plan = threading.Event(), [], rebase(upset.plan, upset.case)

    def hear(progress: hybrid.Progress) -> None:
        if progress.schedule is not None and not first:
            changes = run_changes(plan.runs(), progress.schedule.runs())
            first.extend([progress.seconds, time.process_time() - processor, len(changes)])
            if until_valid:
                stop.set()

    began, processor = time.monotonic(), time.process_time()
    replan = run(Plant(upset.case), options, began, plan, hear, stop, Strategy(cuts=cuts)).replan
    if not first:
        return Trial(kind, cuts, upset.changes)
    return Trial(kind, cuts, upset.changes, *first, len(replan.changes), replan.given_up)


def summary_row(label: str, trials: list[Trial]) -> str:
    valid = [trial for trial in trials if trial.seconds is not None]
    shares = (
        sum(trial.seconds <= TARGET_SECONDS for trial in valid),
        sum(trial.meets_target(trial.changes) for trial in trials),
        sum(trial.meets_target(trial.last_changes) for trial in trials),
    )
    median = f"{statistics.median(trial.seconds for trial in valid):.1f}" if valid else ""
    return _row(label, len(trials), *(f"{each / len(trials):.0%}" for each in shares), median)


def _row(*cells: object) -> str:
    texts = ("none" if cell is None else f"{cell:.1f}" if isinstance(cell, float) else str(cell) for cell in cells)
    return f"| {' | '.join(texts)} |"


def _heading(*names: str) -> str:
    return f"{_row(*names)}\n{'|---' * len(names)}|"


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plans", type=Path, required=True, help="holds CASE.json; missing plans are solved and saved")
    parser.add_argument("--cases", nargs="+", default=[*SITES, *WEEKS])
    parser.add_argument("--kinds", nargs="+", choices=list(KINDS), default=list(KINDS))
    parser.add_argument("--seeds", type=int, nargs="+", default=[0, 1, 2], help="each draws an upset of each kind")
    parser.add_argument("--cuts", choices=["with", "without", "both"], default="with")
    parser.add_argument("--time-limit", type=float, default=TARGET_SECONDS)
    parser.add_argument("--change-cost", type=float, default=1000)
    parser.add_argument("--plan-seconds", type=float, default=60)
    parser.add_argument("--until-valid", action="store_true", help="stop each run at its first valid schedule")
    return parser.parse_args()


def main() -> None:
    arguments, trials = _arguments(), list[Trial]()
    variants = {"with": [True], "without": [False], "both": [True, False]}[arguments.cuts]
    print(_heading("case", "upset", "cuts", "known", "valid, s", "processor, s", "changes", "at the end", "given up"))
    for name in arguments.cases:
        case = hybrid.read_case(name)
        if (plan := plan_of(name, case, arguments.plans, arguments.plan_seconds)) is None:
            print(_row(name, "no plan was found"))
            continue
        for kind, seed in ((kind, seed) for kind in arguments.kinds for seed in arguments.seeds):
            upset = draw_upset(case, plan, kind, seed)
            options = Options(time_limit=arguments.time_limit, change_cost=arguments.change_cost, seed=seed)
            for cuts in variants if upset else ():
                trials.append(t := try_repair(upset, kind, options, cuts, arguments.until_valid))
                figures = t.known, t.seconds, t.processor, t.changes, t.last_changes, "yes" * t.given_up
                print(_row(name, upset.what, "yes" if cuts else "no", *figures), flush=True)
    within = f"and within {TARGET_RATIO} times the known changes"
    print()
    print(_heading("upsets", "count", f"valid in {TARGET_SECONDS:g} s", within, "and still at the end", "median, s"))
    for cuts in variants:
        for kind in *arguments.kinds, "all":
            if some := [trial for trial in trials if trial.cuts == cuts and kind in (trial.kind, "all")]:
                print(summary_row(kind if cuts else f"{kind}, no cuts", some))


if __name__ == "__main__":
    main()
