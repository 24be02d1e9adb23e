"""A small port that uses every rule about ships, with a valid schedule whose profit is worked out by hand."""

from attrs import evolve

from cases.model import Cargo, Case, Equipment, Line, Order, Outlet, Pin, Premium, Quota, Source, Tank
from hybrid.schedule.model import Schedule, Transfer
from tests.schedule.plants import START, clock


def during(start, end):
    return f"{clock(start):%Y-%m-%d %H:%M} to {clock(end):%Y-%m-%d %H:%M}"


PORT = Case(
    start=START,
    end=clock(24),
    sources={
        "jetty": Source(
            max_rate=500,
            price=5,
            quality={"sulfur": 1},
            cargoes=[
                Cargo(
                    name="sour",
                    arrives=clock(1),
                    volume=1000,
                    quality={"sulfur": 3},
                    price=4,
                    due=clock(4),
                    demurrage=100,
                ),
                Cargo(name="sweet", arrives=clock(3), volume=900, to=["A"], due=clock(30), demurrage=70),
            ],
        )
    },
    tanks={name: Tank(capacity=5000, volume=1000, quality={"sulfur": 1}, switch_cost=1) for name in "AB"},
    outlets={
        "arm": Outlet(
            price=10,
            premiums={"sulfur": Premium(per_unit=-2, base=1)},
            orders=[
                Order(name="term", during=during(6, 18), min=400, unbroken=True, due=clock(-2), demurrage=10),
                Order(name="spot", during=during(8, 20), max=300, price=12, unbroken=True),
            ],
        ),
        "rack": Outlet(),
    },
    lines={line: Line(max_rate=500) for line in ("jetty -> A", "jetty -> B", "A -> arm", "B -> arm", "B -> rack")},
    equipment={"berth": Equipment(users=[["jetty", "rack"], "arm"], changeover=2, changeover_cost=50)},
    quotas=[Quota(lines="arm", min=500, max=700, max_runs=3)],
    pins=[Pin(line="jetty -> A", during=during(2, 4), volume=1000 / 3)],
)

PLAN = {
    "sour 1": Transfer("jetty", "A", 2, 5, 500, cargo="sour"),
    "sour 2": Transfer("jetty", "B", 5, 6, 500, cargo="sour"),
    "term 1": Transfer("A", "arm", 8, 10, 300, order="term"),
    "term 2": Transfer("B", "arm", 10, 11, 150, order="term"),
    "spot": Transfer("B", "arm", 13, 15, 150, order="spot"),
    "sweet": Transfer("jetty", "A", 22, 24, 600, cargo="sweet"),
}

PARTS = {
    "sales": 450 * 10 + 150 * 12,
    "purchases": -(1000 * 4 + 600 * 5),
    "transitions": -5,
    "demurrage": -(2 * 100 + 13 * 10),
    "changeovers": -3 * 50,
    "premiums": -2 * 600 * (5 / 3 - 1),  # both tanks hold 1000 at 1 and 500 at 3
}


def plan(changes=None, case=PORT):
    """The plan with some transfers changed by a dict, dropped by None, or added."""
    transfers = dict(PLAN)
    for key, change in (changes or {}).items():
        transfers[key] = evolve(PLAN[key], **change) if isinstance(change, dict) else change
    return Schedule(filter(None, transfers.values()), case=case)
