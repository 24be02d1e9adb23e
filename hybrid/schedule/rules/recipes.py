"""The rules about what mixers and units are fed: R19 and R21."""

from collections.abc import Iterator, Mapping

import numpy as np

from cases.model import Share
from cases.plant import Link
from hybrid.schedule.blends import Recipes, Stretch, blend_stretches
from hybrid.schedule.conditions import Flags
from hybrid.schedule.flows import Flows
from hybrid.schedule.mixing import Mixing
from hybrid.schedule.rules import specs
from hybrid.schedule.rules.faults import SHARE, Finding, figure, lasting, stretches
from hybrid.schedule.tolerances import RECIPE


def recipes(flows: Flows, mixing: Mixing) -> Iterator[Finding]:
    """R19: a blend keeps one recipe, shares lie within their limits, and a mixer keeps its margins."""
    for name, mixer in flows.plant.case.mixers.items():
        links = flows.plant.out_of[name]
        if mixer.fixed_recipe or mixer.shares or any(link.line.shares for link in links):
            made = Recipes(flows, name)
            yield from _shares(flows, name, made, mixer.shares, made.flowing)
            for link in links:
                yield from _shares(flows, link.name, made, link.line.shares, made.flowing & flows.in_use[link.index])
                for blend in blend_stretches(flows, link) if mixer.fixed_recipe else ():
                    yield from _one_recipe(flows, link, made, blend)
        if mixer.margins is not None:
            for link in links:
                yield from specs.margins(flows, mixing, link, mixer.margins)


def _shares(flows: Flows, where: str, made: Recipes, limits: Mapping[str, Share], applies: Flags) -> Iterator[Finding]:
    for component, allowed in limits.items():
        share = made.share(component)
        for sign, limit, side in ((-1, allowed.min, "under its min"), (1, allowed.max, "over its max")):
            excess = sign * (share - limit) * applies
            for first, last in stretches(excess > RECIPE):
                worst = float(excess[first:last].max())
                message = f"{component} is {_percent(limit + sign * worst)} of the blend, {side} {_percent(limit)}"
                yield Finding(where, flows.events[first], flows.events[last], worst, SHARE, message)


def _one_recipe(flows: Flows, link: Link, made: Recipes, blend: Stretch) -> Iterator[Finding]:
    """One fault for a blend, which names the component that strays the most."""
    if not (intervals := made.intervals(link, blend.start, blend.end)):
        return
    components = list({**made.shares, **blend.recipe})
    shares = np.array([made.share(component)[intervals] for component in components])
    earlier = [[blend.recipe.get(component, 0.0)] for component in components] if blend.recipe else shares[:, :1]
    shares = np.hstack([earlier, shares])
    # The less flows, the more a volume's rounding says about a share.
    doubt = np.append(0.0, flows.tolerance / 2 / (flows.intake[link.port] * flows.durations)[intervals])
    doubt[0] = 0.0 if blend.recipe else doubt[1]
    spread = np.maximum.accumulate(shares - doubt, axis=1) - np.minimum.accumulate(shares + doubt, axis=1)
    if (worst := float(spread.max())) > RECIPE:
        place, since = int(spread[:, -1].argmax()), intervals[int((spread > RECIPE).any(axis=0).argmax()) - 1]
        least, most = (_percent(float(share)) for share in (shares[place].min(), shares[place].max()))
        message = f"the recipe changes within a blend: {components[place]} is between {least} and {most} of it"
        yield Finding(link.name, flows.events[since], blend.end, worst, SHARE, message)


def _percent(share: float) -> str:
    return f"{figure(100 * share)}%"


def assays(flows: Flows, mixing: Mixing) -> Iterator[Finding]:
    """R21: a unit has an assay for all that it is fed. R6 and R12 judge the yields and qualities that follow."""
    for unit, by_interval in mixing.assayed.items():
        known, lacking = flows.plant.case.units[unit].assays, np.zeros(len(flows.durations), dtype=bool)
        for interval, distilled in by_interval.items():
            assayed = sum(share for crude, share in distilled.crudes.items() if crude in known)
            lacking[interval] = assayed < 1 - RECIPE
        yield from lasting(flows, unit, lacking, "is fed crude that is unknown or has no assay")
