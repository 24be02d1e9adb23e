"""Assays as the solvers see them: a unit for each crude, whose cuts blend in a mixer for each output.

Each crude's share is carried through the tanks as a property is, and says how much of the feed its unit gets.
"""

from collections.abc import Iterator, Mapping

from attrs import evolve, frozen

from cases.blending import CRUDE
from cases.model import Case, Line, Mixer, Unit
from cases.plant import ARROW, Link, Plant
from cases.rates import highest
from cases.slates import on_crude
from cases.solving.specs import Limit, limits_of
from cases.solving.variants import in_state

_FEED = "all crudes"
INTAKE_KEYS = ("min_rate", "max_rate", "optional", "cost", "merge", "outages")


@frozen(eq=False)
class Tap:
    """Each of the `lines` takes the share of the `feed` that one of its tracers gives."""

    feed: str
    lines: dict[str, Limit]
    advice: dict[str, list[Limit]]
    """By line, limits under which every cut is on spec as it is made. They guide CP-SAT, and bind no schedule."""


def with_crude_units(plant: Plant) -> tuple[Case, list[Tap]]:
    case, taps = plant.case, []
    units, mixers, lines = dict(case.units), dict(case.mixers), dict(case.lines)
    tracers: dict[str, dict[str, float]] = {}
    for name, unit in ((name, unit) for name, unit in case.units.items() if unit.assays):
        del units[name]
        feed, taken = in_state(name, _FEED), {}
        mixers |= {name: Mixer(**{key: getattr(unit, key) for key in INTAKE_KEYS}), feed: Mixer(split=True)}
        mixers |= {f"{name}.{label}": Mixer(split=o.split, outages=unit.outages) for label, o in unit.outputs.items()}
        lines[feed_line := f"{name}{ARROW}{feed}"] = Line()
        for crude in unit.assays:
            cuts = {label: cut for label, cut in on_crude(unit, crude).items() if highest(cut.yield_)}
            units[own := in_state(name, crude)] = Unit(outputs=cuts)
            lines[f"{feed}{ARROW}{own}"], taken[f"{feed}{ARROW}{own}"] = Line(), Limit(CRUDE + crude, 1, 0.0)
            lines |= {f"{own}.{label}{ARROW}{name}.{label}": Line() for label in cuts}
            tracers[CRUDE + crude] = {crude: 1.0}
        tracers |= (margins := dict(_cut_margins(plant, name)))
        advised = [feed_line] if unit.merge and len(plant.into[name]) > 1 else [k.name for k in plant.into[name]]
        taps.append(Tap(feed_line, taken, {line: [Limit(each, 1, 0.0) for each in margins] for line in advised}))

    def traced(crudes: Mapping[str, float]) -> dict[str, float]:
        total = sum(crudes.values())
        return {
            name: sum(share * values.get(crude, 0.0) for crude, share in crudes.items()) / total
            for name, values in tracers.items()
            if total
        }

    sources = {}
    for name, source in case.sources.items():
        cargoes = source.cargoes and [evolve(c, quality={**c.quality, **traced(c.crudes)}) for c in source.cargoes]
        sources[name] = evolve(source, quality={**source.quality, **traced(source.crudes)}, cargoes=cargoes)
    tanks = {name: evolve(tank, quality={**tank.quality, **traced(tank.crudes)}) for name, tank in case.tanks.items()}
    return evolve(case, sources=sources, units=units, mixers=mixers, tanks=tanks, lines=lines), taps


def _cut_margins(plant: Plant, name: str) -> Iterator[tuple[str, dict[str, float]]]:
    """For each limit that a cut meets wherever it goes, what a m³ of each crude adds to its margin at the start."""
    unit, blending = plant.case.units[name], plant.blending

    def limits(link: Link) -> set[Limit]:
        return {each for each in limits_of(plant, [link.line.spec, plant.product(link.to).spec]) if not each.start}

    for label in (label for label in unit.outputs if plant.out_of[f"{name}.{label}"]):
        cuts = {crude: on_crude(unit, crude)[label] for crude in unit.assays}
        made = {
            c: blending.encode({key: plant.at(v, 0.0) for key, v in cut.quality.items()}) for c, cut in cuts.items()
        }
        for limit in sorted(set.intersection(*map(limits, plant.out_of[f"{name}.{label}"]))):
            if not blending.is_rt70(limit.name):
                margins = {c: limit.sign * blending.above(limit.name, limit.value, made[c]) for c in cuts}
                yield (
                    f"{CRUDE}{name}.{label} {limit.name} {limit.sign:+} {limit.value}",
                    {crude: plant.at(cut.yield_, 0.0) * margins[crude] for crude, cut in cuts.items()},
                )
