"""Any tiny valid case: every key by chance, with zeros, huge numbers and lines from anything to anything.

No operator has run these plants, so many have no schedule. `any_case(seed)` brings back one that failed.
"""

from datetime import datetime, timedelta
from random import Random

import hybrid
from cases.readers import case_from_data
from tests.properties.examples import seeds
from tests.properties.tiny_refineries import LINEAR, TOPICS, Refinery

_STARTS = datetime(2025, 3, 10), datetime(2025, 3, 10), datetime(2025, 3, 10, 22)
_PRICES = 0, 1, 10, 10, 30, 50, -5
_COSTS = 0, 10, 300, 1000
_VOLUMES = 0, 50, 100, 100, 200, 400
_WAITS = 0, 0.5, 1, 1, 2, 4


def any_case(seed, *, enumerable=False):
    """A case's data. One that is `enumerable` suits the oracle: few steps and lines, no ships and no specs."""
    rng = Random(seed)
    # Drawn once, so that a topic which is often refused is no rarer than the rest.
    topics = rng.sample(
        LINEAR if enumerable else TOPICS, rng.choice([0, 1, 1, 2] if enumerable else [0, 1, 2, 2, 3, 4])
    )
    if {"modes", "assays"} <= set(topics):
        topics.remove(rng.choice(["modes", "assays"]))
    while True:
        data = _Draft(rng, enumerable).case(topics)
        if enumerable and len(data["lines"]) > 3:
            continue
        if not data["lines"] and (enumerable or rng.random() < 0.9):
            continue
        try:
            case_from_data(data)
        except hybrid.CaseError:
            continue
        return data


tiny_cases = seeds.map(any_case)
enumerable_cases = seeds.map(lambda seed: any_case(seed, enumerable=True))


class _Draft:
    """A draw that may contradict itself."""

    def __init__(self, rng, enumerable):
        self.rng, self.is_free, self.start = rng, not enumerable, rng.choice(_STARTS)
        self.hours = 4 if enumerable else rng.choice([4, 8, 8, 12])
        self.density = rng.choice([0.4, 1, 1, 1.6])
        """How readily keys are given."""
        self.has_ships, self.has_specs, self.is_easy = (self.is_free and rng.random() < p for p in (0.6, 0.4, 0.6))
        """An easy case has few limits that rule out every schedule, and more lines that share equipment."""

    def one(self, *values):
        return self.rng.choice(values)

    def some(self, share, **keys):
        return {key: value for key, value in keys.items() if self.rng.random() < share * self.density}

    def harsh(self, share, **keys):
        return self.some(share / 5 if self.is_easy else share, **keys)

    def rate(self):
        return self.one(100, 100, 200) if self.is_easy else self.one(0, 20, 50, 50, 100, 100, 100, 200, 1e9)

    def few(self, items, most=2):
        return self.rng.sample(items, self.rng.randint(1, min(most, len(items))))

    def at(self, hour):
        return f"{self.start + timedelta(hours=hour):%Y-%m-%d %H:%M}"

    def hour(self):
        return self.rng.randint(-2, self.hours + 2) + (self.one(0, 0, 0, 0, 0, 0.5) if self.is_free else 0)

    def past(self):
        return self.at(-self.one(0, 0, 1, 5))

    def period(self):
        first, last = self.one((0, self.hours), sorted([self.hour(), self.hour()]))
        return f"{self.at(first)} to {self.at(max(last, first + 1))}"

    def pause(self):
        first = self.hour()
        return f"{self.at(first)} to {self.at(first + self.one(1, 2, 3))}"

    def varying(self, values):
        steps = [{"from": self.at(hour), "value": self.one(*values)} for hour in (0, self.rng.randint(1, self.hours))]
        return self.one(steps, *[self.one(*values)] * 4)

    def quality(self):
        return {"s": self.one(0, 1, 2, 4), "density": self.one(700, 850)} if self.has_specs else {}

    def spec(self, share):
        limits = self.one({"max": self.one(0, 2, 3, 4)}, {"min": self.one(0, 1, 2)}, {"min": 2, "max": 2})
        return self.some(share * self.has_specs, spec={"s": limits})

    def laytime(self):
        terms = {"due": self.at(self.one(self.hour(), self.hours + 2))} | self.some(0.7, demurrage=self.one(*_COSTS))
        return self.one({}, terms)

    def intake(self):
        return (
            self.harsh(0.1, max_rate=self.rate(), cost=self.one(*_PRICES), outages=[self.pause()])
            | self.some(0.4, merge=True)
            | self.one(*[{}] * 9, {"min_rate": self.one(0, 20, 50), "optional": self.one(True, True, self.is_easy)})
        )

    def source(self, destinations):
        source = {"price": self.varying(_PRICES), "quality": self.quality()}
        source |= self.some(0.4, split=True) | self.harsh(0.1, outages=[self.pause()])
        if self.has_ships and destinations and self.rng.random() < 0.6:
            cargoes = [self.cargo(place, destinations) for place in range(self.one(0, 1, 1, 1, 2, 2, 3))]
            return source | {"max_rate": self.rate(), "cargoes": cargoes}
        return source | self.one({"rate": self.varying([0, 10, 20])}, *[{"max_rate": self.rate()}] * 2)

    def cargo(self, place, destinations):
        cargo = {"name": f"C{place}", "arrives": self.at(self.one(0, 0, self.hour())), "volume": self.one(50, 100, 200)}
        cargo |= self.some(0.25, quality=self.quality(), price=self.one(*_PRICES), to=self.few(destinations))
        return cargo | self.laytime() | self.some(0.15 * (place == 0), under_way=True)

    def unit(self, outputs, feeds):
        def output():
            by_feed = self.some(0.2, yield_by_feed={self.one(*feeds): self.one(0, 0.5, 1)}) if feeds else {}
            shares = {"yield": self.varying([0, 0.5, 0.5, 1]), "quality": self.quality()}
            return shares | by_feed | self.some(0.3, split=True)

        return self.intake() | {"outputs": {label: output() for label in outputs}}

    def tank(self):
        capacity = 2000 if self.is_easy else self.one(0, 100, 300, 300, 1000, 1000, 1e9)
        heel = min(self.one(0, 0, 0, 50), capacity)
        tank = {
            "capacity": capacity,
            "heel": heel,
            "volume": min(heel + self.one(*_VOLUMES, 1000) + 500 * self.is_easy, capacity),
        }
        tank |= self.some(0.25, last_receipt=self.past(), switch_cost=self.one(*_COSTS)) | self.some(0.4, split=True)
        return tank | self.product() | self.intake() | {"quality": self.quality()}

    def product(self):
        return self.one({"product": "p"}, {"product": "p"}, {"product": "q"}, {} if self.is_free else {"product": "q"})

    def outlet(self):
        outlet = self.product() | self.intake() | {"price": self.varying(_PRICES)}
        surcharge = {"cost": self.one(*_PRICES), "during": [self.pause()]}
        outlet |= self.some(0.1, open=[self.one(self.period(), "02:00-06:00")], surcharge=surcharge)
        outlet |= self.some(0.3 * self.has_specs, premiums={"s": {"per_unit": self.one(0, 2, -3), "base": 2}})
        orders = [self.order(place) for place in range(self.one(0, 1, 1, 1, 2, 2, 2, 3))]
        return outlet | self.one({}, {"orders": orders}, {"orders": orders})

    def order(self, place):
        order = {"during": self.period()} | self.some(0.25, shortfall_cost=self.one(0, 5, 100))
        least = self.one(*[0] * (8 if self.is_easy else 3), 50, 100)
        order |= {"min": least} | self.some(0.6, max=least + self.one(*_VOLUMES))
        if not self.has_ships:
            return order
        order |= self.one({}, *[{"name": f"O{place}"}] * 5) | self.some(0.2, price=self.one(*_PRICES)) | self.laytime()
        return (
            order
            | self.one({}, {"unbroken": True}, {"unbroken": True} | self.some(0.3, under_way=True))
            | self.some(0.05, left=True)
        )

    def line(self, nodes):
        line = self.one({}, *[{"max_rate": self.rate()}] * 4) | self.spec(0.1)
        line |= self.one(*[{}] * 4, {"min_rate": self.one(20, 50)} | self.some(0.5, min_run=self.one(*_WAITS)))
        line |= self.some(0.15, running=True, switch_cost=self.one(*_COSTS), since=self.past(), idle=self.is_free)
        line |= self.some(0.08, closed=[self.pause()], cost=self.one(*_PRICES), hourly_cost=self.one(*_COSTS, -10))
        line |= self.some(0.03 * self.is_free, transfer={"rate": 50} | self.some(0.4, beside_ship="E", needs_ship="E"))
        return line | self.some(0.02, when_down=self.one(*nodes))

    def equipment(self, lines):
        groups = {}
        for line in self.few(lines, 5):
            groups.setdefault(self.one(0, 0, 1, 2), []).append(line)
        users = self.one(list(groups.values()), [lines], [lines], self.few(self.ends(lines)))
        last_use = {"line": self.one(*lines), "ended": self.past(), "by_ship": self.one(True, False)}
        piece = self.some(0.7, changeover=self.one(*_WAITS), changeover_cost=self.one(*_COSTS))
        last_use |= self.some(0.2, left=True, vacated=self.past())
        return piece | self.some(0.25, last_use=last_use) | {"users": users}

    def quota(self, lines):
        quota = {"lines": self.few(lines + self.ends(lines))} | self.harsh(0.2, min=self.one(0, 50, 100))
        return quota | self.some(
            0.5, during=self.period(), max=self.one(*_VOLUMES), max_runs=self.one(0, 1, 1, 2), under_way=True
        )

    def pin(self, lines):
        return {"line": self.one(*lines), "during": self.pause()} | self.some(0.4, volume=self.one(0, 50, 100))

    def ends(self, lines):
        return sorted({end for line in lines for end in line.split(" -> ")})

    def grade(self):
        grade = self.some(0.25, settle=self.one(*_WAITS), analysis=self.one(*_WAITS), stock_value=self.one(*_PRICES))
        return grade | self.harsh(0.07, final_stock=self.one(*_VOLUMES)) | self.spec(0.5)

    def case(self, topics):
        def named(names, *counts):
            return list(names[: self.one(*counts)])

        sources, tanks, outlets = (
            named("ST", 0, 1, 1, 1, 2),
            named("ABC", 0, 1, 1, 2, 2, 3),
            named("XY", 0, 1, 1, 1, 2, 2),
        )
        if self.is_easy:
            tanks, outlets = named("ABC", 1, 2, 2, 3), named("XY", 1, 2, 2)
        mixers, units, outputs = named("MN", *[0] * 7, 1, 1, 2), named("U", *[0] * 6, 1), named("ab", 0, 1, 1, 2)
        ports = sources + tanks + mixers + [f"{unit}.{label}" for unit in units for label in outputs]
        pairs = [(port, to) for port in ports for to in tanks + mixers + units + outlets * 2 if port != to]
        count = self.one(1, 2, 3, 4, 4, 5, 6) + 2 * self.is_easy if self.is_free else self.one(1, 2, 3, 3)
        pairs = list(dict.fromkeys(self.rng.sample(pairs, min(count // 2 if topics else count, len(pairs)))))
        lines = [" -> ".join(pair) for pair in pairs]
        law = self.one({}, {}, {"basis": "mass"}, {"exponent": 1.25}, {"index": [[0, 0], [2, 1], [4, 5]]})
        data = {
            "start": self.at(0),
            "end": self.at(self.hours),
            "properties": {"s": law} if self.has_specs else {},
            "products": {"p": self.grade(), "q": self.grade()},
            "sources": {name: self.source([to for port, to in pairs if port == name]) for name in sources},
            "units": {name: self.unit(outputs, [port for port, to in pairs if to == name]) for name in units},
            "mixers": {name: self.intake() | self.some(0.4, split=True) for name in mixers},
            "tanks": {name: self.tank() for name in tanks},
            "outlets": {name: self.outlet() for name in outlets},
            "lines": {name: self.line(sources + tanks + mixers + units + outlets) for name in lines},
        }
        Refinery(self, data).add(topics)
        lines = list(data["lines"])
        data |= self.some(0.15, lab=["03:00-05:00"])
        data |= self.one({}, {}, {"step": 1}, {"step": self.one(0.5, 1, 2, 3)}) if self.is_free else {"step": 1}
        if lines:
            data |= self.harsh(0.15, pins=[self.pin(lines)])
        if lines and self.is_free:
            data |= self.some(
                0.3 if topics else 0.6 + self.is_easy,
                equipment={name: self.equipment(lines) for name in named("EF", 1, 1, 2)},
            )
            data |= self.some(0.3, quotas=[self.quota(lines) for _ in range(self.one(1, 1, 2))])
        return data
