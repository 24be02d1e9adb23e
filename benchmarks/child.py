"""One run, in a process of its own: python -m benchmarks.child JOB BEGAN FINDINGS"""

import importlib
import json
import sys
from pathlib import Path

from hybrid.startup import tune_own_process

if __name__ == "__main__":
    tune_own_process()  # As the command does, and before NumPy is loaded.
    from benchmarks.contenders.track import Track
    from benchmarks.records import Job
    from benchmarks.roster import contender

    job = Job(**json.loads(sys.argv[1]))
    with Path(sys.argv[3]).open("w", encoding="utf-8") as findings:
        module = importlib.import_module(f"benchmarks.contenders.{contender(job.contender).module}")
        module.run(Track(job, float(sys.argv[2]), findings))
