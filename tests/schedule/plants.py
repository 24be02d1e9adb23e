"""A small plant that uses every rule, with a valid schedule whose profit is worked out by hand."""

from datetime import datetime, timedelta

from attrs import evolve

from cases.model import Case, Limits, Line, Mixer, Order, Outlet, Output, Pin, Product, Source, Surcharge, Tank, Unit
from cases.plant import Plant
from hybrid.schedule.model import Schedule, Transfer
from hybrid.schedule.replay import replay

START = datetime(2025, 3, 10)

CASE = Case(
    start=START,
    end="2025-03-11 00:00",
    lab=["05:00-23:00"],
    products={"fuel": Product(spec={"octane": Limits(min=80)}, settle=2, analysis=1, final_stock=100, stock_value=2)},
    sources={"feed": Source(rate=10, price=3), "booster": Source(max_rate=5, price=20, quality={"octane": 100})},
    units={
        "still": Unit(
            min_rate=5,
            max_rate=12,
            cost=1,
            outputs={"top": Output(yield_=0.8, quality={"octane": 82}), "bottom": Output(yield_=0.2)},
        )
    },
    mixers={"header": Mixer()},
    tanks={
        "A": Tank(product="fuel", capacity=200, heel=10, volume=20, quality={"octane": 80}, switch_cost=7),
        "B": Tank(product="fuel", capacity=200, heel=10, volume=100, quality={"octane": 85}, switch_cost=5),
    },
    outlets={
        "pipeline": Outlet(
            product="fuel",
            price=50,
            orders=[Order(during="2025-03-10 00:00 to 2025-03-10 20:00", min=100, max=200)],
            surcharge=Surcharge(cost=4, during=["18:00-21:00"]),
        ),
        "slop": Outlet(price=1),
    },
    lines={
        "feed -> still": Line(),
        "still.top -> header": Line(),
        "still.bottom -> slop": Line(cost=0.5, hourly_cost=2),
        "booster -> header": Line(),
        "header -> A": Line(),
        "header -> B": Line(),
        "A -> pipeline": Line(min_rate=10, max_rate=40, min_run=2),
        "B -> pipeline": Line(min_rate=10, max_rate=40, min_run=2),
    },
    pins=[Pin(line="B -> pipeline", during="2025-03-10 02:00 to 2025-03-10 04:00", volume=40)],
)

ROWS = {
    "feed -> still": [(0, 24, 240)],
    "still.top -> header": [(0, 24, 192)],
    "still.bottom -> slop": [(0, 24, 48)],
    "booster -> header": [(0, 12, 12)],
    "header -> A": [(0, 12, 108)],
    "header -> B": [(12, 24, 96)],
    "B -> pipeline": [(1, 5, 80)],
    "A -> pipeline": [(16, 20, 100)],
}

PARTS = {
    "sales": 180 * 50 + 48,
    "stock": 2 * (108 + 96 - 180),
    "purchases": -(240 * 3 + 12 * 20),
    "processing": -240,
    "lines": -(48 * 0.5 + 24 * 2),
    "surcharges": -50 * 4,
    "transitions": -(7 + 5),  # A's dispatch ends as the order closes, and B's receipt with the horizon
    "shortfall": 0,
    "demurrage": 0,
    "changeovers": 0,
    "premiums": 0,
}


def clock(hour):
    return START + timedelta(hours=hour)


def schedule_of(rows, case=CASE):
    return Schedule([Transfer(*line.split(" -> "), *row) for line, each in rows.items() for row in each], case=case)


def judged(rows, case=CASE):
    return replay(Plant(case), schedule_of(rows, case))


def changed(kind, name, case=CASE, **values):
    """The case with some values of one node, line or product changed."""
    items = getattr(case, kind)
    return evolve(case, **{kind: {**items, name: evolve(items[name], **values)}})
