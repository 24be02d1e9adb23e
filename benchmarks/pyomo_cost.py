"""How long one LP of a schedule takes straight on HiGHS, and as a Pyomo model.

python benchmarks/pyomo_cost.py recap-1 out/recap-1/schedule.json
"""

import sys
import time
from statistics import median

import numpy as np
from pyomo.environ import SolverFactory

import hybrid
from cases.plant import Plant
from cases.solving.budget import Budget
from cases.solving.grid import frame_around
from cases.solving.mixing import mix
from cases.solving.problem import Problem
from hybrid.search.transfers import to_flows
from lp_stage.pyomo import link
from lp_stage.pyomo.model import pyomo_model
from lp_stage.solver import highs
from lp_stage.stage import linearised

WAYS = {
    "straight on HiGHS": lambda slots: highs.solve_lp(slots.program, Budget()),
    "as a Pyomo model": lambda slots: link.solve(pyomo_model(slots)[0], Budget(), slots.program.units),
    "the same, by appsi_highs": lambda slots: SolverFactory("appsi_highs").solve(pyomo_model(slots)[0]),
}


def main(case_name, schedule_path):
    case = hybrid.read_case(case_name)
    problem = Problem(Plant(case))
    flows = to_flows(problem, hybrid.read_schedule(schedule_path, case))
    seconds = {name: [] for name in WAYS}
    for name, way in [*WAYS.items()] * 7:
        began = time.perf_counter()
        way(linearised(problem, frame_around(problem, flows, reach=np.inf), mix(problem, flows)))
        seconds[name].append(time.perf_counter() - began)
    for name, taken in seconds.items():
        print(f"{name}: {median(taken):.3f} s")


if __name__ == "__main__":
    main(*sys.argv[1:])
