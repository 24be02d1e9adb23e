"""The campaign plan: a service for each swing tank and a mode for each unit, in each of the plan's buckets.

A tank must be emptied days before it is needed for another product, which no window of a rolling horizon can see.
"""

import numpy as np
from attrs import evolve
from numpy.random import Generator

from cases.solving.arrays import Floats, Ints, Mask
from cases.solving.budget import Budget
from cases.solving.equipment import Piece
from cases.solving.margins import Margins
from cases.solving.problem import Problem
from cases.solving.timing import releases
from lp_stage.plan.buckets import BucketModel
from lp_stage.solver.diving import Diver
from lp_stage.solver.highs import Solution
from lp_stage.solver.program import Term

_CHANGE = 0.02
"""The batches' worth that a change is charged beyond its cost, as each is a risk to the lineup."""
_EFFORT = 5.0
_LATE = 0.6
"""The priority that a choice loses from the start of the horizon to its end."""
_DIVES, _DEAR, _GOOD_ENOUGH = 3, 0.1, 2.0
"""In batches' worth: the loss at which a rounding is doubted, and that by which a dive may fall short of the LP."""
_USUAL_RATE, _RUSH = 0.8, 0.5
"""The share of its top rate at which a lineup can keep a unit going, and the typical prices for each m³ beyond."""
_TURNOVER, _OFF_SPEC = 60.0, 0.2
"""Hours before a spec begins from which a mode should meet it, and the typical prices for each m³ that does not."""


class Campaigns:
    def __init__(self, model: BucketModel, margins: Margins) -> None:
        self.model, problem = model, model.fine
        names = {problem.network.piece_of(node) for node in problem.network.states}
        self._states = {piece: self._take_turns(piece) for piece in problem.equipment if piece.name in names}
        for swing in problem.swings:
            [serves] = (states for piece, states in self._states.items() if piece.name == swing.equipment)
            held, every = np.array([model.level[tank][1:] for tank in swing.tanks]), np.ones_like(serves[:, 1:], bool)
            model.program.rows("service", every, [(1, held), (-swing.capacity, serves[:, 1:])], upper=0)
            for link in (problem.links[line] for line in swing.lines):
                for state in serves[swing.tanks.index(link.port), :-1], serves[swing.tanks.index(link.to), 1:]:
                    renamed: list[Term] = [(1, model.volume[link.index]), (-swing.most_left, state)]
                    model.program.rows("service_left", model.everywhere, renamed, upper=0)
        for tank in (tank for tank, lines in problem.gauged.items() if len(lines)):
            self._no_passing_through(tank)
        self._prefer_modes_on_spec(margins)
        model.program.upper[model.volume[_spoiling(problem, margins)]] = 0.0

    def decide(self, start: float, budget: Budget, rng: Generator) -> tuple[Floats, Mask] | None:
        """Hold the plan, from this hour on, to the best states that a few dives find.

        Gives its values and, by line and period, whether those states allow it.
        """
        model, program, allowed = self.model, self.model.program, np.ones(self.model.volume.shape, dtype=bool)
        is_ahead = np.append(not start, model.frame.flows.times[1:] > start)
        choices, best = [each for states in self._states.values() for each in states.T[is_ahead]], Solution(None)
        # Services are decided first: a mode can follow the tanks, but no tank changes its service at short notice.
        services, late = {swing.equipment for swing in model.fine.swings}, np.linspace(0, 1, len(is_ahead))[is_ahead]
        priorities = np.concatenate([(piece.name in services) - _LATE * late for piece in self._states])
        diver = Diver(program, choices, priorities, evolve(budget, effort=_EFFORT))
        worth = model.fine.typical_price * model.fine.typical_volume
        for _ in range(_DIVES):
            best = max(best, diver.dive(_DEAR * worth, rng), key=lambda solution: solution.objective)
            if best.values is None or best.objective > diver.relaxed - _GOOD_ENOUGH * worth:
                break
        if (values := best.values) is None:
            return None
        for piece, states in self._states.items():
            chosen = np.where(is_ahead, np.round(values[states]), values[states].clip(0, 1))
            program.lower[states] = program.upper[states] = chosen
            for user, own in zip(piece.users, chosen[:, 1:] > 0, strict=True):
                allowed[user.lines] &= own
        for swing in model.fine.swings:
            # A tank that is late in changing its service must still be emptied.
            allowed[np.concatenate([model.fine.out_of[tank] for tank in swing.tanks])] = True
        return values, model.spread(allowed * 1.0) > 0

    def _take_turns(self, piece: Piece) -> Ints:
        """By user and event. A changeover takes the start of the bucket in which the new state begins."""
        model, program, problem = self.model, self.model.program, self.model.fine
        hours, times, shape = model.frame.longest, model.frame.flows.times, (len(piece.users), model.frame.slots)
        states = program.variables("state", (shape[0], shape[1] + 1), upper=1, sized=False)
        program.rows("state", np.ones(len(times), dtype=bool), [(1, states)], 1, 1)
        if piece.last_user is not None:
            program.lower[states[piece.last_user, : max(np.searchsorted(times, piece.held_until) + 1, 1)]] = 1
        cost = piece.cost + _CHANGE * problem.typical_price * problem.typical_volume
        begins = program.variables("begins", shape, upper=1, profit=-cost, sized=False)
        program.rows("begins", np.ones(shape, bool), [(1, begins), (-1, states[:, 1:]), (1, states[:, :-1])], lower=0)
        left = np.maximum(1 - piece.changeover / hours, 0.0)
        for user, state, begun in zip(piece.users, states[:, 1:], begins, strict=True):
            most = model.most[user.lines]
            terms: list[Term] = [(1, model.volume[user.lines]), (-most, state), (most * (1 - left), begun)]
            program.rows("state_in_use", most > 0, terms, upper=0)
            for limit in (each for each in model.problem.rate_limits if np.array_equal(each.lines, user.lines)):
                fed, top = (1, model.volume[user.lines]), np.minimum(limit.most * hours, most.sum(axis=0))
                program.rows("state_top", model.everywhere, [fed, (-top, state), (top * (1 - left), begun)], upper=0)
                rush = program.variables("rush", top.shape, profit=-_RUSH * problem.typical_price)
                usual = _USUAL_RATE * top
                program.rows(
                    "rush", model.everywhere, [fed, (-1, rush), (-usual, state), (usual * (1 - left), begun)], upper=0
                )
            since = times[:-1] - times[:-1, None]
            lately = 1.0 * ((since >= 0) & (since < user.least_turn + piece.changeover - hours.mean() / 2))
            if user.least_turn:
                program.rows("state_lasts", model.everywhere, [(lately, begun[:, None]), (-1, state)], upper=0)
        return states

    def _no_passing_through(self, tank: str) -> None:
        """R9 and R10, roughly: until a receipt could be released, a tank sends only what it held before."""
        model, problem, times = self.model, self.model.fine, self.model.frame.flows.times
        waiting = (model.middles >= model.middles[:, None]).T & (
            model.middles[:, None] < releases(problem.plant, tank, times[1:])
        )
        held, sent = model.level[tank][:-1], model.volume[problem.gauged[tank]][:, :, None]
        model.program.rows("released", model.everywhere, [(1, held), (-1.0 * waiting, sent)], lower=problem.floor[tank])
        # The faster it fills, the less it can send until then.
        most = np.minimum(model.most[problem.into[tank]].max(axis=0, initial=0.0), problem.room[tank])
        filling = problem.room[tank] / np.maximum(most, 1e-3 * problem.typical_volume)
        terms: list[Term] = [(filling, model.volume[problem.into[tank]]), (1.0 * waiting, sent)]
        model.program.rows("standing_gauge", most > 0, terms, upper=problem.room[tank])
        if len(problem.gauged[tank]) == len(problem.out_of[tank]) - problem.automatic[problem.out_of[tank]].sum():
            filled: list[Term] = [(1, held), (1, model.volume[problem.into[tank]])]
            model.program.rows("standing_gauge", model.everywhere, filled, upper=problem.capacity[tank])

    def _prefer_modes_on_spec(self, margins: Margins) -> None:
        """The plan's totals cannot tell when a spec that begins later must be met."""
        model, problem = self.model, self.model.fine
        begins = np.array([limit.start for limit in problem.tracking.limits])
        is_near = (begins[:, None] > 0) & (begins[:, None] - _TURNOVER < model.middles)
        for link in (link for link in problem.links if link.port in margins.stream and link.to in margins.needed):
            missed = margins.needed[link.to] & (margins.stream[link.port].max(axis=1) < 0)
            model.program.profit[model.volume[link.index]] -= _OFF_SPEC * problem.typical_price * is_near[missed].any(0)


def _spoiling(problem: Problem, margins: Margins) -> list[int]:
    """Lines that bring a tank a stream that is off its spec, where both have better. The totals would let them mix."""
    limits = margins.until(0.0).at_end
    links = [link for link in problem.links if link.port in margins.stream and link.to in limits]
    sound = [link for link in links if (margins.stream[link.port][limits[link.to]] >= 0).all(axis=0).any()]
    ports, tanks = {link.port for link in sound}, {link.to for link in sound}
    return [link.index for link in links if link not in sound and link.port in ports and link.to in tanks]
