"""How many lineups the search judges in a time limit, here and in other checkouts, turn by turn.

python benchmarks/throughput.py recap-1,recap-2 60 SEEDS . ../older-checkout
"""

import json
import subprocess
import sys
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path
from statistics import median

COUNTS = ("steps", "candidates", "HiGHS runs", "profit")


def count(case_name, seconds, seed, began):
    """Runs in the checkout, so it asks only for what every version has. An edit that is screened is a candidate."""
    sys.path[0] = str(Path.cwd())
    with suppress(ImportError):
        from hybrid.startup import tune_own_process

        tune_own_process()
    import highspy

    import hybrid

    calls = Counter()

    def counted(owner, name):
        method = getattr(owner, name)
        setattr(owner, name, lambda *arguments: calls.update([name]) or method(*arguments))

    counted(highspy.Highs, "run")
    if Path("lp_stage/screen/lineups.py").exists():
        from lp_stage.screen.lineups import Screen

        counted(Screen, "objective")
    case = hybrid.read_case(case_name)
    result = hybrid.solve(case, time_limit=seconds - (time.time() - began), seed=seed, explain=False)
    steps = sum(stage.tries for stage in result.stages.values())
    print(json.dumps([steps, steps + calls["objective"], calls["run"], result.profit]))


def main(cases, seconds, seeds, *checkouts):
    print(f"| case | checkout | {' | '.join(COUNTS)} |\n|{' --- |' * (len(COUNTS) + 2)}")
    for case in cases.split(","):
        found = {checkout: [] for checkout in checkouts}
        for seed in range(int(seeds)):
            for checkout in checkouts:
                job = json.dumps([case, float(seconds), seed, time.time()])
                answer = subprocess.check_output([sys.executable, Path(__file__).resolve(), job], cwd=checkout)
                found[checkout].append(json.loads(answer))
        for checkout, runs in found.items():
            print(f"| {case} | {checkout} | {' | '.join(f'{median(each):,.0f}' for each in zip(*runs, strict=True))} |")


if __name__ == "__main__":
    count(*json.loads(sys.argv[1])) if len(sys.argv) == 2 else main(*sys.argv[1:])
