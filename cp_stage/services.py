"""R12 for tanks that serve several finished streams in turn, as spheres do. It is logic, and quicker than margins.

A tank is in the service of one stream at a time. It changes only at its heel, and must then take in enough of the
new stream to drown what was left before it sends.
"""

import numpy as np
from attrs import frozen

from cases.solving.arrays import Floats
from cases.solving.mixing import rough_contents
from cases.solving.problem import Problem
from cases.solving.sections import Terms
from cp_stage.grades import ROUNDING
from cp_stage.variables import Amount, Literal, SectionModel, negation

_DREGS = 0.004
"""The share of its room that a tank may hold above its heel as it changes service."""


@frozen(eq=False)
class _Service:
    fill: int
    margins: Floats
    sends: list[int]
    """The lines whose specs the stream meets."""


def has_services(problem: Problem, terms: Terms) -> bool:
    """Whether each blending tank of the section takes only streams that can ship as they are, at a standing gauge."""
    tanks = [tank for tank in terms.section.tanks if tank in terms.margins.needed]
    return (
        bool(tanks)
        and not terms.section.junctions
        and all(len(problem.gauged[tank]) == len(problem.out_of[tank]) for tank in tanks)
        and all(link.port in terms.margins.stream for tank in tanks for link in problem.plant.into[tank])
        and all(link.to not in terms.margins.needed for tank in tanks for link in problem.plant.out_of[tank])
        and all(service.sends for tank in tanks for service in _services(problem, terms, tank))
    )


def in_service(model: SectionModel) -> None:
    problem, margins = model.problem, model.terms.margins
    tanks = [tank for tank in model.tanks if tank in margins.needed and len(problem.into[tank])]
    contents = rough_contents(problem, model.frame.flows, tanks)
    for tank in tanks:
        _one_at_a_time(model, tank, margins.of(contents[tank][:, model.slots.start]))


def _services(problem: Problem, terms: Terms, tank: str) -> list[_Service]:
    found, limits = [], terms.margins.on_line
    for link in problem.plant.into[tank]:
        worst = terms.margins.stream[link.port].min(axis=1)
        sends = [line for line in problem.out_of[tank].tolist() if (worst[limits[line]] > 0).all()]
        found.append(_Service(link.index, worst, sends))
    return found


def _dilution(model: SectionModel, tank: str, old: Floats, new: _Service) -> float:
    """By what factor the new stream must swell the old content, to meet every spec that it meets itself."""
    margins = model.terms.margins
    limits = np.any([margins.at_end[tank], *(margins.on_line[line] for line in new.sends)], axis=0) & (new.margins > 0)
    return 1 + float(np.max(np.maximum(-old - ROUNDING / 10, 0)[limits] / new.margins[limits], initial=0.0))


def _one_at_a_time(model: SectionModel, tank: str, now: Floats) -> None:
    problem, cp, level = model.problem, model.cp, model.level[tank]
    services, dregs = _services(problem, model.terms, tank), problem.floor[tank] + _DREGS * problem.room[tank]
    held = model.known_level[tank][model.slots.start]
    factors = [_dilution(model, tank, now, service) for service in services]
    filled = np.nonzero(model.frame.must[problem.into[tank], : model.slots.start].T)[1]
    last = int(filled[-1] if len(filled) else np.argmin(factors))
    before: list[Literal] = [place == last for place in range(len(services))]
    needed = [model.up(dregs * max(_dilution(model, tank, old.margins, new) for old in services)) for new in services]
    due: Amount = min(model.down(held * factors[last]), needed[last]) if factors[last] > 1 else 0
    for slot in model.slots:
        serving: list[Literal] = [cp.new_bool_var("") for _ in services]
        cp.add_exactly_one(serving)
        sends = model.either([model.on[line][slot] for line in problem.out_of[tank].tolist()])
        cp.add(level[slot] + model.give(model.up(problem.capacity[tank])) >= due).only_enforce_if(sends)
        owed = cp.new_int_var(0, max(needed), "")
        cp.add(owed >= due).only_enforce_if(negation(sends))
        for service, was, is_now, least in zip(services, before, serving, needed, strict=True):
            fills = model.on[service.fill][slot]
            model.any_of(negation(fills), is_now)
            model.any_of(was, negation(is_now), fills)
            if was is not True and fills is not False:
                cp.add(level[slot] <= model.up(dregs)).only_enforce_if(negation(was), is_now)
                cp.add(owed >= least).only_enforce_if(negation(was), is_now)
        for line in problem.out_of[tank].tolist():
            fit = (is_now for service, is_now in zip(services, serving, strict=True) if line in service.sends)
            model.any_of(negation(model.on[line][slot]), *fit)
        before, due = serving, owed
    if model.reaches_end and model.terms.margins.at_end[tank].any():
        cp.add(level[model.slots.stop] + model.give(model.up(problem.capacity[tank])) >= due)
