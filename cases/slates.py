"""A unit with modes or assays, as the plain unit that it is in one mode or on one crude."""

from collections.abc import Mapping

from attrs import evolve

from cases.model import Cut, Output, Unit


def in_mode(unit: Unit, name: str) -> Unit:
    """R23: the mode's keys merge over the unit's own."""
    mode = unit.modes[name]
    return Unit(
        min_rate=unit.min_rate if mode.min_rate is None else mode.min_rate,
        max_rate=unit.max_rate if mode.max_rate is None else mode.max_rate,
        cost=unit.cost if mode.cost is None else mode.cost,
        optional=unit.optional,
        merge=unit.merge,
        outages=unit.outages,
        outputs=_merged(unit.outputs, mode.outputs),
    )


def on_crude(unit: Unit, crude: str) -> dict[str, Output]:
    """R21: its outputs from that crude alone. One that the assay leaves out has no yield."""
    bare = {label: evolve(output, yield_=0.0, yield_by_feed={}) for label, output in unit.outputs.items()}
    return _merged(bare, unit.assays[crude])


def slates(unit: Unit) -> list[Mapping[str, Output]]:
    """Its outputs in each mode or from each crude; or its own, if it has neither."""
    by_mode = [in_mode(unit, name).outputs for name in unit.modes]
    return [*by_mode, *(on_crude(unit, crude) for crude in unit.assays)] or [unit.outputs]


def _merged(outputs: Mapping[str, Output], cuts: Mapping[str, Cut]) -> dict[str, Output]:
    def merged(output: Output, cut: Cut) -> Output:
        share = output.yield_ if cut.yield_ is None else cut.yield_
        return evolve(output, yield_=share, quality={**output.quality, **cut.quality})

    return {label: merged(output, cuts.get(label, Cut())) for label, output in outputs.items()}
