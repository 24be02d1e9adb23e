"""Crude: vessels fill sweet and sour storage tanks, which feed the units through a header or through charge tanks."""

from itertools import count

from attrs import evolve

from benchmarks.generator.plants.area import Area, Entry, Feed, Spec, dealt, round_figure
from benchmarks.generator.plants.operators import Operator, draw_steadily, operate, unload
from benchmarks.generator.plants.qualities import blended, varied
from benchmarks.generator.plants.shipping import Berth
from benchmarks.generator.plants.tanks import Farm, farm

_CRUDES = {"sweet": (515, {"sulfur": 0.35, "density": 0.838}), "sour": (465, {"sulfur": 2.4, "density": 0.882})}
# Yield and price.
_CUTS = {"lpg": (0.05, 320), "naphtha": (0.09, 560), "kerosene": (0.2, 630), "gasoil": (0.42, 640)}
_RESIDUE_PRICE = 390


def build_with_header(area: Area, tanks: int) -> None:
    """Each unit draws on a sweet and a sour tank at once, and the spec is on the line from its header."""
    rng = area.rng
    units = [crude_unit(area, number) for number in range(1 + (tanks >= 8))]
    farms, operators = _storage(area, tanks, sum(rate for _, rate, _ in units) / len(units) * rng.uniform(45, 75))
    min_run = rng.choice([6, 8, 12])
    for unit, rate, sour_share in units:
        header = area.add("mixers", f"{unit.removeprefix(area.prefix)}-header")
        area.line(header, unit)
        area.flow(header, unit, 0, [rate] * area.clock.hours)
        area.specs.append(Spec({"sulfur": "max", "density": rng.choice(["max", "min max"])}, lines=[(header, unit)]))
        limits = {"min_rate": round_figure(0.12 * rate), "max_rate": rate, "switch_cost": round_figure(5 * rate)}
        for stored, share in zip(farms, (1 - sour_share, sour_share), strict=True):
            for tank in stored:
                area.line(tank.name, header, min_run=min_run, **limits)
            operators.insert(0, draw_steadily(area, stored, header, rate * share, min_run))
    operate(area, operators)


def build_with_assays(area: Area, tanks: int) -> None:
    """As with a header, but the cuts follow from the crudes, and the spec is on the gas oil."""
    build_with_header(area, tanks)
    for name, entry in (*area.sections["tanks"].items(), *area.sections["sources"].items()):
        entry["crudes"] = name.removeprefix(area.prefix).partition("-")[0].lower()
    sour = {name for name, tank in area.sections["tanks"].items() if tank["crudes"] == "sour"}
    feeds, area.outputs, area.specs = {feed.port: feed for _, feed in area.outputs}, [], []
    for name, unit in area.sections["units"].items():
        rate = area.flows[header := f"{name}-header", name][0]
        share = sum(rates[0] for (port, to), rates in area.flows.items() if to == header and port in sour) / rate
        usual = {cut: output.pop("yield") for cut, output in unit["outputs"].items()}
        unit["assays"] = {crude: _assay(area, usual, crude) for crude in _CRUDES}
        for cut in usual:
            light, heavy = (unit["assays"][crude][cut]["yield"] for crude in _CRUDES)
            rates = [rate * (light + share * (heavy - light))] * area.clock.hours
            area.outputs.append((cut, evolve(feeds[f"{name}.{cut}"], rates=rates)))
        area.specs.append(Spec({"sulfur": "max"}, lines=[(f"{name}.gasoil", f"{name}-gasoil")]))


def _assay(area: Area, usual: dict[str, float], crude: str) -> Entry:
    """The sweet crude is the lighter."""
    lighter = 1 + area.rng.uniform(0.05, 0.12) * (1 if crude == "sweet" else -1)
    cuts: Entry = {cut: {"yield": round(usual[cut] * lighter, 3)} for cut in _CUTS}
    cuts["residue"] = {"yield": round(1 - sum(cut["yield"] for cut in cuts.values()), 3)}
    cuts["gasoil"]["quality"] = varied(area.rng, {"sulfur": _CRUDES[crude][1]["sulfur"] / 2, "density": 0.85})
    return cuts


def build_with_charge_tanks(area: Area, tanks: int) -> None:
    """A header blends stored crude into charge tanks, and each unit draws on one of those at a time."""
    rng = area.rng
    units = [crude_unit(area, number) for number in range(1 + (tanks >= 9))]
    total, each = sum(rate for _, rate, _ in units), 2 + (tanks >= 6 * len(units) + 2)
    farms, operators = _storage(area, tanks - each * len(units), total * rng.uniform(45, 70))
    product, charges = area.add("products", "charge", settle=rng.randint(2, 4), stock_value=490), []
    for number, (_, rate, sour_share) in enumerate(units, 1):
        quality = blended(zip((1 - sour_share, sour_share), (crude[1] for crude in _CRUDES.values()), strict=True))
        charges.append((farm(area, product, f"CT{number}", each, rate * rng.uniform(28, 42), quality), sour_share))
    for (unit, rate, _), (charge, _) in zip(units, charges, strict=True):
        lines = [(tank.name, unit) for tanks, _ in charges for tank in tanks]
        limits = {key: area.sections["units"][unit][key] for key in ("min_rate", "max_rate")}
        for line in lines:
            area.line(*line, min_run=12, switch_cost=round_figure(10 * rate), **limits)
        area.specs.append(Spec({"sulfur": "max"}, lines=lines))
        operators.insert(0, draw_steadily(area, charge, unit, rate, 12))
    operate(area, [_fill_charge_tanks(area, farms, charges, round_figure(2.6 * total)), *operators])


def crude_unit(area: Area, number: int) -> tuple[str, float, float]:
    """Its name, its rate, and the share of sour crude in its feed."""
    rng = area.rng
    rate = round_figure(rng.uniform(260, 520))
    cuts = {cut: (round(share * rng.uniform(0.9, 1.1), 3), price) for cut, (share, price) in _CUTS.items()}
    cuts["residue"] = round(1 - sum(share for share, _ in cuts.values()), 3), _RESIDUE_PRICE
    outputs = {cut: {"yield": share} for cut, (share, _) in cuts.items()}
    limits = {"min_rate": round(rate * rng.uniform(0.86, 0.94)), "max_rate": round(rate * rng.uniform(1.04, 1.12))}
    unit = area.add("units", f"CDU-{number + 1}", cost=9, outputs=outputs, **limits)
    for cut, (share, price) in cuts.items():
        area.outputs.append((cut, Feed(f"{unit}.{cut}", [rate * share] * area.clock.hours, price, outputs[cut])))
    return unit, rate, round(rng.uniform(0.55, 0.72) if number else rng.uniform(0.28, 0.48), 2)


def _storage(area: Area, tanks: int, size: float) -> tuple[list[Farm], list[Operator]]:
    product = area.add("products", "crude", settle=area.rng.choice([8, 12, 18, 24]), stock_value=490)
    farms = [
        farm(area, product, kind.upper(), number, size, quality, empty=1 + (number > 4))
        for (kind, (_, quality)), number in zip(_CRUDES.items(), dealt(tanks, 2), strict=True)
    ]
    for tank in (tank for stored in farms for tank in stored):
        tank.entry["quality"] = varied(area.rng, tank.entry["quality"])
    jetty = Berth(area.prefix + "jetty")
    pairs = zip(_CRUDES, farms, reversed(farms), strict=True)
    return farms, [_call_vessels(area, kind, own, other, jetty) for kind, own, other in pairs]


def _call_vessels(area: Area, kind: str, own: Farm, other: Farm, jetty: Berth) -> Operator:
    """A vessel comes when tanks are empty for it. It could also reach one tank of the other crude."""
    rng, hour, (price, quality) = area.rng, 0, _CRUDES[kind]
    rate = round_figure(own.batch / rng.uniform(7, 11))
    for number in count(1):
        yield (hour := hour + rng.randint(1, 8))
        while jetty.free_at > hour or len(low := [tank for tank in own.idle(hour) if tank.is_low]) < own.reserve:
            yield (hour := hour + 1)
        cargo = {"price": price + rng.randint(-6, 6), "quality": varied(rng, quality, 3)}
        vessel = area.add("sources", f"{kind}-vessel-{number}", **cargo)
        for tank in (*own, rng.choice(other.tanks)):
            area.line(vessel, tank.name, min_rate=round_figure(rate / 3), min_run=3)
        hour = unload(area, vessel, low[:2], hour, rate)
        jetty.free_at = hour + 2


def _fill_charge_tanks(area: Area, farms: list[Farm], charges: list[tuple[Farm, float]], rate: float) -> Operator:
    """Refills a charge tank as soon as it is free, from the oldest sweet and the oldest sour tank."""
    header, min_run = area.add("mixers", "transfer-header", max_rate=round_figure(1.2 * rate)), 3
    for tank in (tank for stored in farms for tank in stored):
        area.line(tank.name, header, min_rate=round_figure(rate / 10), max_rate=rate)
    for tank in (tank for charge, _ in charges for tank in charge):
        area.line(header, tank.name, min_rate=round_figure(0.4 * rate), min_run=min_run)
    hour = 0
    while True:
        low = [(tank, share) for charge, share in charges for tank in charge.idle(hour) if tank.is_low]
        hours = 0
        if low:
            tank, sour_share = min(low, key=lambda pair: pair[0].free_at)
            hours = _transfer(area, farms, (rate * (1 - sour_share), rate * sour_share), header, hour, tank.room)
            if hours:
                tank.receive(header, hour, [rate] * hours)
        yield (hour := hour + max(hours, 1))


def _transfer(area: Area, farms: list[Farm], rates: tuple[float, float], header: str, start: int, room: float) -> int:
    """Books the storage tanks for as many whole hours as they and the room allow, or for none if that is too few."""
    ready = [stored.released(start, rate) for stored, rate in zip(farms, rates, strict=True)]
    spans = [[int(tank.stock / rate) for tank in tanks] for tanks, rate in zip(ready, rates, strict=True)]
    hours = min(int(room / sum(rates)), area.clock.hours - start, *map(sum, spans))
    if hours < 3:
        return 0
    for tanks, lasts, rate in zip(ready, spans, rates, strict=True):
        done = 0
        for tank, most in zip(tanks, lasts, strict=True):
            if part := min(most, hours - done):
                tank.send(header, start + done, [rate] * part)
                done += part
    return hours
