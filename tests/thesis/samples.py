"""Small cases, and a searcher on its own workers."""

import re
import time
from contextlib import contextmanager
from importlib.resources import files

import hybrid
from cases.plant import Plant
from cases.readers import case_from_data
from cases.solving.budget import Budget
from cases.solving.problem import Problem
from hybrid.options import Options
from hybrid.search.incumbent import Incumbent
from hybrid.search.pool import WorkerPool
from hybrid.thesis.searcher import Searcher


def small(name):
    """A bundled small case, and the best profit in its header if it has one."""
    file = files("cases") / "bundled" / "small" / f"{name}.yaml"
    stated = re.match(r"# Best profit (\d+(\.\d+)?)", file.read_text(encoding="utf-8"))
    return hybrid.read_case(str(file)), stated and float(stated[1])


def case_of(hours=12, **parts):
    return case_from_data({"format": 1, "start": "2025-03-10 00:00", "end": f"2025-03-10 {hours:02}:00", **parts})


def problem_of(case):
    return Problem(Plant(case))


@contextmanager
def searching(case, **settings):
    options, problem = Options(work_limit=1000, **settings), problem_of(case)
    with WorkerPool(options, Budget(repeatable=True), Incumbent(problem.plant, time.monotonic(), None)) as pool:
        yield Searcher(problem, pool, options)


LEFTOVER = case_of(
    step=4,
    products={"fuel": {"spec": {"octane": {"min": 80}}}},
    sources={
        "poor": {"max_rate": 100, "quality": {"octane": 70}},
        "dear": {"max_rate": 100, "price": 1000, "quality": {"octane": 100}},
    },
    tanks={"A": {"product": "fuel", "capacity": 100, "volume": 100, "quality": {"octane": 84}}},
    outlets={"pipe": {"product": "fuel", "price": 10}},
    lines={"poor -> A": {}, "dear -> A": {}, "A -> pipe": {"max_rate": 100}},
)
"""The best is 9000/7: a heel of 500/7 m³ at 84 octane fills the tank at 80, which adds 200/7 m³ to what is sold."""
