"""What an obstacle owes to the assays. They are facts of the crudes, so no remedy changes them."""

from collections.abc import Iterable

from cases.rates import highest, values_of
from cases.slates import on_crude
from cases.solving.primitives import Key
from cases.solving.problem import Problem
from hybrid import words
from hybrid.explain.specs import spec_rows


def cut_yields(problem: Problem, nodes: Iterable[str]) -> str:
    """A sentence on each cut that can reach one of these nodes."""
    feeds = [link for node in nodes for each in problem.network.nodes(node) for link in problem.plant.into[each]]
    text, reaching = "", {port for link in feeds for port in problem.tracking.upstream[link.port]}
    for name, unit in problem.physical.case.units.items():
        for label in (label for label in unit.outputs if unit.assays and f"{name}.{label}" in reaching):
            yields = [100 * each for crude in unit.assays for each in values_of(on_crude(unit, crude)[label].yield_)]
            text += f" By the assays of {name}, its crudes yield {_between(yields)}% of {label}."
    return text


def cut_qualities(problem: Problem, spec: Key) -> str:
    """A sentence on each cut that can reach a place where the spec holds."""
    reaching = {
        port for rows in spec_rows(problem) if rows.key == spec for port in problem.tracking.upstream[rows.port]
    }
    text, limited = "", str(spec[3])
    for name, unit in problem.physical.case.units.items():
        for label in (label for label in unit.outputs if f"{name}.{label}" in reaching):
            cuts = [cut for crude in unit.assays if highest((cut := on_crude(unit, crude)[label]).yield_)]
            if values := [each for cut in cuts for each in values_of(cut.quality.get(limited, ()))]:
                text += f" By the assays of {name}, its crudes give {label} with {limited} at {_between(values)}."
    return text


def _between(values: list[float]) -> str:
    return " to ".join(dict.fromkeys(words.number(value) for value in (min(values), max(values))))
