"""The plan's model: the whole plant with no lineup, in a few long stretches of time. Rules give way at a price."""

from collections.abc import Mapping

import numpy as np

from cases.solving.arrays import Floats, Ints, Mask
from cases.solving.equipment import USUAL_LOAD
from cases.solving.grid import Flows
from cases.solving.problem import Problem
from cases.solving.ships import Berthing, indices
from lp_stage.solver.program import Program, Term
from lp_stage.solver.units import Units

_MOST_VOLUMES, _LEAST_BUCKETS = 1500, 6
_PENALTY = 20.0


class BucketModel:
    """A bucket is one period, or several where there are many. It is an estimate, and bounds nothing."""

    def __init__(self, problem: Problem, berths: Mapping[int, Berthing]) -> None:
        units = Units.suiting(problem.typical_volume, problem.typical_price)
        self.problem, self.program, self.hours = problem, Program(units), np.diff(problem.events)
        count = max(_MOST_VOLUMES // max(len(problem.links), 1), _LEAST_BUCKETS)
        stretch = np.floor(problem.events[:-1] * count / problem.plant.horizon)
        self.firsts = np.flatnonzero((np.diff(stretch, prepend=-1) > 0) | (len(stretch) <= 1.5 * count))
        self.every = np.ones(len(self.firsts), dtype=bool)
        in_all = np.where(problem.unlimited, 2 * np.maximum(problem.reach.carried, problem.one_transfer), np.inf)
        self._room = np.minimum(problem.top * problem.usable * self.hours, in_all[:, None])
        self._keep_to(berths)
        self.most = self.summed(self._room)
        self.volume = self.program.variables(
            "volume", self.most.shape, 0, self.most, self.mean(problem.damped(problem.margin))
        )
        self.level: dict[str, Ints] = {}
        """At the end of each bucket."""
        self.priced: dict[tuple[str, str], Ints] = {}
        self.rush: list[tuple[Ints, float]] = []
        """For each piece of equipment: its hours beyond the usual load, and the most that it moves in one."""
        for rule in self._supply, self._intake, self._balance, self._one_at_a_time, self._level, self._orders:
            rule()
        self._cargoes()
        self._quotas()
        self._equipment()

    def summed(self, by_period: Floats) -> Floats:
        return np.asarray(np.add.reduceat(by_period, self.firsts, axis=-1))

    def mean(self, by_period: Floats, lines: Ints | int | slice = slice(None)) -> Floats:
        """Of values on these lines, weighed by what each can carry."""
        return np.asarray(self.summed(by_period * self._room[lines]) / np.maximum(self.most[lines], 1e-300))

    def slack(self, where: Mask, cost: float | None = None) -> Term:
        cost = _PENALTY * self.problem.dearest_price if cost is None else float(self.problem.damped(cost))
        return 1.0, self.program.variables("slack", where.shape, upper=np.where(where, np.inf, 0), profit=-cost)

    def flows(self, values: Floats) -> Flows:
        """By period, each line in step with what it can carry."""
        shares = np.maximum(values[self.volume], 0.0) / np.maximum(self.most, 1e-300)
        volume = np.repeat(shares, np.diff(self.firsts, append=len(self.hours)), axis=1) * self._room
        return Flows(self.problem.events, np.zeros(volume.shape, dtype=bool), volume)

    def _keep_to(self, berths: Mapping[int, Berthing]) -> None:
        """A ship that a berth plan has placed, and the hoses that serve it, carry nothing at other times."""
        problem, shares = self.problem, np.ones(self._room.shape)
        for line, berthing in berths.items():
            shares[line] = np.diff(np.clip(problem.events, berthing.start, berthing.end)) / self.hours
        for node, ships in problem.jetties.items():
            shares[problem.hoses(node)] = np.minimum(shares[[ship.line for ship in ships]].sum(axis=0), 1.0)
        self._room *= shares

    def _supply(self) -> None:
        for name, source in self.problem.case.sources.items():
            given = self.summed(self.problem.supply[name] * self.hours)
            terms = [(1.0, self.volume[self.problem.out_of[name]]), self.slack(self.every & (source.rate is not None))]
            self.priced["supply", name] = self.program.rows(
                "supply", self.every, terms, 0 if source.rate is None else given, given
            )

    def _intake(self) -> None:
        for name, node in self.problem.plant.receivers.items():
            least = self.summed(self.problem.least_intake[name] * self.hours) * (not node.optional)
            most = np.inf if node.max_rate is None else node.max_rate * self.summed(self.hours)
            terms = [(1.0, self.volume[self.problem.into[name]]), self.slack(least > 0)]
            self.program.rows("intake", self.every, terms, least, most)

    def _balance(self) -> None:
        problem = self.problem
        for port in (*problem.yields, *problem.case.mixers):
            feeds = problem.into[problem.plant.owner[port]]
            share = self.mean(problem.yields[port], feeds) if port in problem.yields else 1.0
            terms: list[Term] = [(1, self.volume[problem.out_of[port]]), (-share, self.volume[feeds])]
            self.priced["balance", port] = self.program.rows("balance", self.every, terms, 0, 0)

    def _one_at_a_time(self) -> None:
        problem = self.problem
        open_hours = self.summed((self._room > 0) * self.hours)
        for lines in problem.exclusive:
            terms: list[Term] = [(open_hours[lines] / np.maximum(self.most[lines], problem.trace), self.volume[lines])]
            self.program.rows(
                "one_at_a_time", self.every, terms, upper=self.summed(self._room[lines].any(axis=0) * self.hours)
            )

    def _level(self) -> None:
        problem, program = self.problem, self.program
        for name, tank in problem.case.tanks.items():
            held = self.level[name] = program.variables(
                "level", self.every.shape, problem.floor[name], problem.capacity[name]
            )
            before = np.append(program.variables("opening", (1,), tank.opening, tank.opening), held[:-1])
            moved = [(-1, self.volume[problem.into[name]]), (1, self.volume[problem.out_of[name]])]
            program.rows("level", self.every, [(1, held), (-1, before), *moved], 0, 0)
        for name, product in problem.case.products.items():
            last = [(1.0, self.level[t][-1:]) for t, tank in problem.case.tanks.items() if tank.product == name]
            program.row("the_end", [*last, self.slack(self.every[:1])], lower=product.final_stock)

    def _orders(self) -> None:
        problem, program, middles = self.problem, self.program, np.array(self.problem.midpoints)
        for outlet, windows in problem.plant.orders.items():
            lines, parts = problem.into[outlet], []
            for window in windows:
                room = self.summed(self._room[lines].sum(axis=0) * ((window.start <= middles) & (middles < window.end)))
                parts.append((-1.0, program.variables("delivered", room.shape, upper=room)))
                order, got = window.order, (1.0, parts[-1][1])
                program.row("orders", [got], upper=np.inf if order.max is None else order.max)
                program.row("orders", [got, self.slack(self.every[:1], order.shortfall_cost)], lower=order.min)
            if windows:
                program.rows("orders", self.every, [(1, self.volume[lines]), *parts], 0, 0)

    def _cargoes(self) -> None:
        """Demurrage counts by the mean hour of a ship's volume."""
        problem, program = self.problem, self.program
        for ship in problem.ships:
            late = self.mean(np.maximum(np.array(problem.midpoints) - ship.due, 0.0), ship.line)
            program.profit[self.volume[ship.line]] -= ship.demurrage * late / max(ship.most, problem.trace)
            if ship.is_cargo:
                program.row("cargoes", [(1, self.volume[ship.line]), self.slack(self.every[:1])], ship.least, ship.most)
        for _, lines, hoses in problem.cargo_routes:
            program.rows("cargoes", self.every, [(1, self.volume[lines]), (-1, self.volume[hoses])], upper=0)

    def _equipment(self) -> None:
        """Its users share its hours."""
        problem, program = self.problem, self.program
        pace = (self.most > problem.trace) / np.maximum(self.mean(problem.top), problem.trace)
        for piece in problem.equipment:
            numbers = sorted({user.number for user in piece.users})
            taken = program.variables("user_hours", (len(numbers), len(self.firsts)), sized=False)
            for number, hours in zip(numbers, taken, strict=True):
                for lines in problem.lines_in_turn[piece.name, number]:
                    terms: list[Term] = [(pace[lines], self.volume[lines]), (-1, hours)]
                    program.rows("equipment", self.every, terms, upper=0, sized=False)
            open_hours = self.summed(self._room[piece.lines].any(axis=0) * self.hours)
            spare = (1 - USUAL_LOAD) * open_hours
            rush = program.variables("rush", spare.shape, upper=spare, sized=False)
            program.rows("equipment", self.every, [(1, taken), (-1, rush)], upper=open_hours - spare, sized=False)
            self.rush.append((rush, min(float(problem.top[piece.lines].max()), problem.typical_volume)))

    def _quotas(self) -> None:
        middles = np.array(self.problem.midpoints)
        for each in self.problem.quotas:
            lines, most = indices(each.links), np.inf if each.quota.max is None else each.quota.max
            carried = (
                self.mean(np.where((each.start <= middles) & (middles < each.end), 1.0, 0.0), lines),
                self.volume[lines],
            )
            self.program.row("quotas", [carried, self.slack(self.every[:1])], each.quota.min, most)
