"""A small case whose best schedule is known on paper, and results for it that need no solver."""

import json

import hybrid
from cases.readers import case_from_data
from hybrid.explanation import Explanation
from hybrid.options import Options
from hybrid.provenance import provenance
from hybrid.result import Result, Stage, Status, Stop
from hybrid.schedule.model import Schedule, Transfer


def case_data(tank="T", price=10, **keys):
    """The tank holds 100 m³, and all of it can be sold."""
    return {
        "format": 1,
        "name": "sale",
        "start": "2025-03-10 00:00",
        "end": "2025-03-10 10:00",
        "products": {"fuel": {}},
        "tanks": {tank: {"product": "fuel", "capacity": 100, "volume": 100}},
        "outlets": {"ship": {"product": "fuel", "price": price, "orders": [{"during": "2025-03-10", "max": 150}]}},
        "lines": {f"{tank} -> ship": {"max_rate": 50}},
    } | keys


def case_file(path, data=None):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(json.dumps(data or case_data()))
    return path


CASE = case_from_data(case_data())


def selling(volume, tank="T"):
    return Schedule([Transfer(tank, "ship", 0.0, 10.0, volume)], 10.0 * volume)


def solved(volume=100.0):
    return Result(
        status=Status.FEASIBLE,
        stop=Stop.NO_IMPROVEMENT,
        schedule=selling(volume),
        profit=10.0 * volume,
        bound=1250.0,
        history=((0.5, 10.0 * volume),),
        bound_history=((0.1, 1250.0),),
        stages={"lp": Stage(tries=2, gains=1, earned=10.0 * volume)},
        provenance=provenance(CASE, Options()),
    )


def unsolved(status=Status.NOT_FOUND, **fields):
    return Result(status=status, stop=Stop.TIME_LIMIT, provenance=provenance(CASE, Options()), **fields)


def nearly_solved():
    attempt = Schedule(selling(120.0).transfers)
    broken = hybrid.check(CASE, attempt).broken
    return unsolved(explanation=Explanation(outcome="not-found", nearest=attempt, broken=broken))
