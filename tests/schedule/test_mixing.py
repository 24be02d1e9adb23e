"""Mixing, against answers that can be worked out on paper."""

import math

import pytest

from cases.model import Case, Limits, Line, Mixer, Outlet, Property, Rt70, Source, Step, Tank
from cases.plant import Plant
from cases.readers import case_from_data
from hybrid.schedule.model import Schedule, Transfer
from hybrid.schedule.replay import replay
from tests.schedule.plants import ROWS, START, clock, judged

RT70 = Rt70(a=(0.03224, 0.00101, 0), b=(0.0445, 0.00081, -0.00645))


def network(rates, tanks, feed, spec=None, hours=10, **extra):
    """Runs each line at a steady rate. Tanks are `name: (volume, quality)`; `spec` is on the lines into `out`."""
    case = Case(
        start=START,
        end=clock(hours),
        sources={"feed": Source(max_rate=1000, quality=feed, split=True)},
        tanks={
            name: Tank(capacity=1000, volume=v, quality=q, split=True, merge=True) for name, (v, q) in tanks.items()
        },
        mixers={"mixer": Mixer(split=True)},
        outlets={"out": Outlet(merge=True)},
        lines={
            line: Line(max_rate=1000, running=True, spec=spec or {} if line.endswith("out") else {}) for line in rates
        },
        **extra,
    )
    return judged({line: [(0, hours, rate * hours)] for line, rate in rates.items()}, case)


def closing(verdict, tank="A", hours=10):
    return verdict.trace.state_at(hours)[tank].quality


@pytest.mark.parametrize(
    ("law", "expected"),
    [
        (Property(), 25),
        (Property(basis="mass"), (10 * 0.6 + 40 * 0.9) / 1.5),
        (Property(exponent=2), math.sqrt((100 + 1600) / 2)),
        (Property(index=[[10, 0], [20, 50], [40, 60]]), 16),
    ],
)
def test_each_blending_law(law, expected):
    tanks = {"A": (100, {"q": 10, "density": 0.6})}
    verdict = network({"feed -> A": 10}, tanks, {"q": 40, "density": 0.9}, properties={"q": law})
    assert closing(verdict)["q"] == pytest.approx(expected)


def test_rt70_octanes_and_the_anti_knock_index():
    held = {"ron": 90, "mon": 80, "olefins": 30, "aromatics": 20}
    feed = {"ron": 80, "mon": 78, "olefins": 10, "aromatics": 40}
    quality = closing(network({"feed -> A": 10}, {"A": (100, held)}, feed, rt70=RT70))
    ron = 85 + 0.03224 * 5 * 4 + 0.00101 * 100
    mon = 79 + 0.0445 * 1 * 4 + 0.00081 * 100 - 0.00645
    assert (quality["ron"], quality["mon"], quality["aki"]) == pytest.approx((ron, mon, (ron + mon) / 2))


def test_a_quality_that_changes_over_time():
    verdict = network({"feed -> A": 10}, {"A": (0, {})}, {"q": [Step(START, 10), Step(clock(8), 60)]})
    assert closing(verdict)["q"] == pytest.approx(20)


@pytest.mark.parametrize(("outflow", "left"), [(10, math.exp(-1)), (5, 1.5**-2), (15, 0.5**2), (20, 0)])
def test_a_running_tank_drifts(outflow, left):
    verdict = network({"feed -> A": 10, "A -> out": outflow}, {"A": (100, {"q": 1})}, {"q": 0})
    assert closing(verdict)["q"] == pytest.approx(left, abs=1e-12)
    [shipment] = verdict.trace.shipments
    assert shipment.quality["q"] * outflow * 10 == pytest.approx(100 - left * (200 - outflow * 10))


def test_a_drift_goes_off_spec_at_the_right_time():
    spec = {"q": Limits(min=0.5)}
    [fault] = network({"feed -> A": 10, "A -> out": 10}, {"A": (100, {"q": 1})}, {"q": 0}, spec).broken
    assert fault.hour == pytest.approx(10 * math.log(2), abs=0.01)
    assert fault.amount == pytest.approx(0.5 - math.exp(-1))


CHAIN = {"feed -> A": 23, "A -> mixer": 23, "mixer -> B": 23, "B -> out": 23}
CHARGED = {"A": (100, {"q": 100}), "B": (100, {"q": 0})}


def test_tanks_in_series():
    assert closing(network(CHAIN, CHARGED, {"q": 0}), "B")["q"] == pytest.approx(230 * math.exp(-2.3), abs=1e-6)


@pytest.mark.parametrize(("margin", "valid"), [(0, True), (-0.00012, False)])
def test_a_peak_between_events_is_seen(margin, valid):
    assert network(CHAIN, CHARGED, {"q": 0}, {"q": Limits(max=100 / math.e + margin)}).valid is valid


@pytest.mark.parametrize("size", [1e-4, 1e-8])
def test_a_trace_is_mixed_as_closely_as_a_large_quality(size):
    tanks = {"A": (100, {"q": size}), "B": (100, {"q": 0})}
    left = closing(network(CHAIN, tanks, {"q": 0}), "B")["q"]
    assert left / size == pytest.approx(2.3 * math.exp(-2.3), rel=1e-6)
    assert network(CHAIN, tanks, {"q": 0}, {"q": Limits(max=size / math.e)}).valid
    assert not network(CHAIN, tanks, {"q": 0}, {"q": Limits(max=size / math.e * (1 - 1.2e-4))}).valid


def test_tanks_that_feed_each_other():
    verdict = network({"A -> B": 10, "B -> mixer": 10, "mixer -> A": 10}, CHARGED, {})
    assert closing(verdict)["q"] == pytest.approx(50 + 50 * math.exp(-2), abs=1e-6)


def test_empty_tanks_pass_on_what_they_receive():
    rates = {"feed -> A": 10, "A -> B": 30, "B -> A": 20, "B -> out": 10}
    verdict = network(rates, {"A": (0, {"q": 99}), "B": (0, {})}, {"q": 5}, {"q": Limits(min=5, max=5)})
    assert verdict.valid
    assert verdict.trace.shipments[0].quality == pytest.approx({"q": 5})


def test_an_unknown_property_does_not_meet_a_spec():
    [fault] = network({"A -> out": 5}, {"A": (100, {})}, {"q": 5}, {"q": Limits(max=9)}).broken
    assert (fault.rule, fault.message) == ("R12", "50 m³ is of unknown q")


def test_the_trace_follows_a_batch_from_receipt_to_dispatch():
    trace = judged(ROWS).trace
    assert trace.levels["A"] == [(0, 20), (12, 128), (16, 128), (20, 28), (24, 28)]
    states = [(period.state, period.start, period.end) for period in trace.periods["A"]]
    assert states == [
        ("receiving", 0, 12),
        ("settling", 12, 14),
        ("lab", 14, 15),
        ("released", 15, 24),
        ("sending", 16, 20),
    ]
    batch = trace.batches[0]
    assert batch.recipe == pytest.approx({"still.top": 96, "booster": 12})
    assert batch.quality == pytest.approx({"octane": (20 * 80 + 108 * 84) / 128})
    assert trace.qualities["A"][-1] == (24, batch.quality)
    assert trace.state_at(6)["A"].quality == pytest.approx({"octane": (20 * 80 + 54 * 84) / 74})


def test_events_elsewhere_add_nothing_to_a_tanks_history():
    case = case_from_data(
        {
            "start": "2025-03-10 00:00",
            "end": "2025-03-10 10:00",
            "sources": {"feed": {"max_rate": 100, "split": True, "quality": {"q": 10}}},
            "mixers": {"header": {}},
            "tanks": {name: {"capacity": 2000, "volume": 200, "quality": {"q": 0}} for name in "AB"},
            "outlets": {"rack": {"product": "fuel"}},
            "products": {"fuel": {"spec": {"q": {"max": 10}}}},
            "lines": {line: {"max_rate": 100} for line in ("feed -> header", "header -> A", "feed -> B", "A -> rack")},
        }
    )

    def history(others):
        plan = [Transfer("feed", "header", 0, 8, 400), Transfer("header", "A", 0, 8, 400)]
        plan += [Transfer("feed", "B", 8 * n / others, 8 * (n + 0.5) / others, 0.1) for n in range(others)]
        return replay(Plant(case), Schedule(plan)).trace.qualities["A"]

    few, many = history(10), history(200)
    assert [hour for hour, _ in few] == [hour for hour, _ in many] and len(many) > 10
    for hour, quality in many:
        received = 50 * min(hour, 8)
        assert quality["q"] == pytest.approx(10 * received / (200 + received))
