"""R15 and R16 in the CP model. A section has all the lines of a ship."""

import math

import numpy as np

from cases.solving.ships import Ship
from cp_stage.flow_rules import carried
from cp_stage.lineup_rules import unless_settled
from cp_stage.variables import SectionModel, negation

_TICKS = 20
"""In an hour of demurrage."""


def unbroken(model: SectionModel) -> None:
    """R15 and R16: a ship is served in one stretch, and has its volume when that ends."""
    for ship in (ship for ship in undecided(model) if ship.unbroken):
        on = model.on[ship.line]
        starts = model.starts(on, ship.under_way)
        model.cp.add(sum(starts) <= (0 if ship.under_way else 1))
        own, elsewhere = carried(model, np.array([ship.line]), 0.0, math.inf)
        if own is not None and (least := model.down((ship.most if ship.is_cargo else ship.least) - elsewhere)) > 0:
            begun = model.either([ship.under_way, *on])
            most = model.down(ship.most - elsewhere) - model.rounding(ship.hoses)
            least = least if ship.is_cargo else min(model.up(ship.least - elsewhere), most)
            model.cp.add(own + model.shortfall(max(least, model.up(ship.least))) >= least).only_enforce_if(
                begun, negation(on[-1])
            )


def cargoes(model: SectionModel) -> None:
    """R15: a cargo follows the one before it."""
    for ship in (ship for ship in undecided(model) if ship.is_cargo):
        for slot in model.slots if ship.position else ():
            unless_settled(model, negation(model.on[ship.line][slot]), *model.on[ship.line - 1][:slot])


def demurrage(model: SectionModel) -> None:
    """A ship that must be served, and is not by the end of the grid, is late until then at least."""
    ends = model.frame.flows.times[1:]
    for ship in (ship for ship in undecided(model) if ship.demurrage and ship.due < ends[-1]):
        ticks = np.maximum(np.round((ends - ship.due) * _TICKS), 0).astype(int).tolist()
        late = model.cp.new_int_var(0, ticks[-1], "")
        model.gains.append((-ship.demurrage / _TICKS, late))
        for on, least in zip(model.on[ship.line], ticks, strict=True):
            if least and on is not False:
                model.cp.add(late >= least * on)
        own, elsewhere = carried(model, np.array([ship.line]), 0.0, math.inf)
        if own is not None and not model.reaches_end and (left := model.down(ship.least - elsewhere)) > 0:
            hours = ends[-1] - ship.due + ship.least / model.problem.top[ship.line].max()
            model.cp.add(own + model.priced(left, ship.demurrage * hours / ship.least) >= left)


def undecided(model: SectionModel) -> list[Ship]:
    return [
        ship
        for ship in model.problem.ships
        if model.inside[ship.line] and model.frame.may[ship.line, model.slots].any()
    ]


RULES = (unbroken, cargoes, demurrage)
