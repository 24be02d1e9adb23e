"""A plant's data by period: the stretch between two fixed events, in which nothing in the case changes."""

import copy
import math
from collections.abc import Callable, Collection, Iterable
from functools import cached_property
from itertools import pairwise
from typing import Self

import numpy as np
from attrs import evolve
from numpy.typing import ArrayLike
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from cases.plant import INSTANT, Link, Plant, covered
from cases.rates import top_rates_at
from cases.solving.arrays import Bundles, Floats, Ints, Mask
from cases.solving.compiling import compiled, midnights
from cases.solving.equipment import pieces_of
from cases.solving.network import Network
from cases.solving.primitives import (
    Duty,
    Need,
    P,
    Primitive,
    RateLimit,
    Recipe,
    Recovery,
    RunLimit,
    ShareLimit,
    StockLimit,
    Swing,
    VolumeLimit,
)
from cases.solving.reach import Reach
from cases.solving.scales import usual_price
from cases.solving.ships import cargo_routes, cargoes_in_turn, indices, with_their_hoses
from cases.solving.tracking import Tracking

SHORTEST_SLOT = 0.002
"""Hours. Twice the shortest transfer that R1 allows, so that rounding cannot break the rule."""
_NO_TIME = 0.05
"""Hours. A line that moves a tankful faster has a rate that stands for no limit."""
_OUTLYING, _DEAREST = 1e2, 1e5
"""In typical prices: where a price begins to lie far beyond the rest, and the most that a solver can weigh."""
_ROUNDING = 1e-12
_NO_VOLUME = 1e-10
"""Far below what the replay can see. Limits that pass round a circle with a loss shrink towards it."""
_FEW_LINE_DAYS, _FEW_CHOICES = 400, 200


class Problem:
    """What both stages need to know. Arrays run over lines and then periods, unless their names say otherwise.

    Workers share it, so nothing changes it once it is made.
    """

    def __init__(self, plant: Plant, shortest_run: float = 0.0) -> None:
        self.physical, self.network = plant, (network := Network(plant))
        """The plant as its case states it. `plant`, `case` and `links` are the network's."""
        self.plant, self.ships, self.equipment = (plant := network.plant), network.ships, pieces_of(network)
        self.case = case = plant.case
        self.links = links = plant.links
        self.shortest_run = min(shortest_run, plant.horizon)
        self.events = self._events()
        hours = (self.events[:-1] + self.events[1:]) / 2
        self.midpoints: list[float] = hours.tolist()
        self._take(compiled(network, hours))
        self.jetties = {ship.node: [s for s in self.ships if s.node == ship.node] for ship in self.ships}
        """The ships of each source and outlet that has any."""
        self.available = with_their_hoses(plant.availability(hours), hours, network.plain, self.jetties)
        self.cargo_routes = cargo_routes(network.plain, self.jetties)
        self.automatic = self._marked(swing.lines for swing in self.swings)
        """Lines that flow as other lines' use demands, and are never lined up themselves."""
        self.tied = self._tied()
        """Lines whose use a rule ties to that of others."""
        accepts = self.physical.acceptance(hours + INSTANT)
        self.stop_is_free = self._by_line(lambda link: link.to in accepts and ~accepts[link.to]) > 0
        """Whether a run that stops as this period begins is free: its outlet has closed."""
        self.top = self._top(hours)
        self.tracking = Tracking(network, self.midpoints)
        self.margin = self._by_line(lambda link: self._margin(link, hours))
        self.reach = Reach(plant, self.top, np.diff(self.events), self._plain_purchases())
        self.capacity = {name: self._range(name)[1] for name in case.tanks}
        """What each tank can come to hold: its capacity, or less where that is far out of reach."""
        self.floor = {name: self._range(name)[0] for name in case.tanks}
        """Likewise, how low it can be drawn: to its heel, unless that is far out of reach."""
        self.room = {name: self.capacity[name] - self.floor[name] for name in case.tanks}
        self.served = dict.fromkeys(case.tanks, 1.0) | {t: 1 / len(s.tanks) for s in self.swings for t in s.tanks}
        """The share of its room that a plan counts on. A swing tank's is shared among its services."""
        self.typical_volume = self._typical_volume()
        """The size of a batch, which scales tolerances and penalties."""
        self.trace = 1e-6 * self.typical_volume
        """The least volume to divide by: a smaller one gives coefficients that no solver takes."""
        self.one_transfer = np.array([max(self.reach.in_one_transfer(link), self.typical_volume) for link in links])
        """No less than the most that each line carries at one rate."""
        self.unlimited = self.top.max(axis=1) * _NO_TIME > self.one_transfer
        """Lines whose top rate is so high that only the volumes limit them."""
        self.least = self._by_line(lambda link: plant.over(link.line.min_rate, hours))
        self.min_rate = self.least.max(axis=1)
        """The highest that each line's least rate gets."""
        self.min_volume = np.array([link.line.min_volume for link in links], dtype=float)
        self.min_run = np.array([link.line.min_run for link in links], dtype=float)
        self.hourly_cost = self._by_line(lambda link: link.line.hourly_cost)
        self.switch_cost = np.array([plant.switch_cost(link) for link in links], dtype=float)
        self.under_way = np.array([link.line.since is not None for link in links], dtype=bool)
        self.under_way[[ship.line for ship in self.ships if ship.under_way]] = True
        self.usable = self.available & (self.top >= self.least * (1 - 1e-9)) & ~self.automatic[:, None]
        self.top = np.minimum(self.top, np.maximum(self.one_transfer / (SHORTEST_SLOT / 2), self.min_rate)[:, None])
        self.pinned = np.zeros_like(self.available)
        for duty in (duty for duty in self.duties if duty.is_pin):
            self.pinned[duty.lines] |= duty.periods
        self.into = {node: indices(found) for node, found in plant.into.items()}
        self.out_of = {port: indices(found) for port, found in plant.out_of.items()}
        self.gauged = {tank: indices([k for k in plant.out_of[tank] if not k.line.running]) for tank in case.tanks}
        """Each tank's lines that wait for a standing gauge and release."""
        self.supply = {name: self._supply(name, hours) for name in case.sources}
        self.yields = {
            port: self._yields(unit, port, hours) for port, unit in plant.owner.items() if unit in case.units
        }
        """For each unit output, its yield on each of the unit's feeds."""
        self.exclusive = self._exclusive()
        """R7: groups of lines of which only one may be in use."""
        for group in self.exclusive:
            self.usable[group] &= self.pinned[group] | ~self.pinned[group].any(axis=0)
        self.costless = self._costless()
        """Lines whose use costs nothing, and hinders nothing but a standing gauge."""
        self.passive = self._passive()
        """Those that hinder nothing at all, so that they need no decision."""
        self.choices = int(self.usable[~self.passive].sum())
        """The lines and periods in which there is something to decide."""
        self.is_small = self.choices <= _FEW_CHOICES
        """Whether a MILP can take the whole plant."""

    def _take(self, primitives: list[Primitive]) -> None:
        def of_kind(kind: type[P]) -> list[P]:
            return [each for each in primitives if isinstance(each, kind)]

        self.primitives = primitives
        self.volume_limits, self.stock_limits = of_kind(VolumeLimit), of_kind(StockLimit)
        self.rate_limits, self.run_limits = of_kind(RateLimit), of_kind(RunLimit)
        self.share_limits, self.recipes, self.needs = of_kind(ShareLimit), of_kind(Recipe), of_kind(Need)
        self.duties, self.recoveries, self.swings = of_kind(Duty), of_kind(Recovery), of_kind(Swing)

    def in_buckets(self, firsts: Ints, room: Floats) -> Self:
        """A copy for a plan, whose periods begin with these. `room` is what each line can carry in the present ones."""
        hours, coarse = np.diff(self.events), copy.copy(self)

        def mean(values: Floats, weights: Floats = hours) -> Floats:
            total = np.add.reduceat(weights, firsts, axis=-1)
            return np.asarray(np.add.reduceat(values * weights, firsts, axis=-1) / np.maximum(total, 1e-300))

        coarse.events = np.append(self.events[firsts], self.events[-1])
        coarse.midpoints = ((coarse.events[:-1] + coarse.events[1:]) / 2).tolist()
        coarse.top, coarse.margin = mean(room / hours), mean(self.margin, room)
        coarse.usable = (coarse.top > 0) & ~self.automatic[:, None]
        coarse.passive = np.zeros_like(self.passive)
        coarse.least, coarse.pinned = np.zeros_like(coarse.top), np.zeros_like(coarse.usable)
        coarse.supply = {name: mean(rate) for name, rate in self.supply.items()}
        coarse.yields = {p: mean(share, room[self.into[self.plant.owner[p]]]) for p, share in self.yields.items()}
        coarse.rate_limits = [evolve(each, least=mean(each.least), most=mean(each.most)) for each in self.rate_limits]
        return coarse

    def rules_on(self, lines: Mask) -> set[str]:
        """The names of the rules that bear on these lines, beyond those that bear on every line."""
        kinds = {
            "transfers_step": np.full(len(lines), self.case.step is not None),
            "line_limits_min_run": self.min_run > 0,
            "line_limits_min_volume": self.min_volume > 0,
            "equipment": self._marked(piece.lines for piece in self.equipment),
            "quotas_max_runs": self._marked(each.lines for each in self.run_limits),
        }
        found = {rule for rule, marked in kinds.items() if (marked & lines).any()}
        return found | {each.rule for each in self.primitives if lines[each.lines].any()}

    def final_stock(self, tanks: Collection[str]) -> float:
        """The least that these tanks must hold between them at the end."""
        floors = (each for each in self.stock_limits if each.price is None and each.sign > 0)
        return sum(each.amount for each in floors if each.end >= self.plant.horizon and set(each.tanks) <= set(tanks))

    def top_together(self, lines: Ints) -> Floats:
        """By period, the most that these lines can carry in an hour."""
        in_turn = len(lines) > 1 and any(set(lines.tolist()) <= group for group in self._exclusive_sets)
        return np.asarray(self.top[lines].max(axis=0) if in_turn else self.top[lines].sum(axis=0))

    @cached_property
    def _exclusive_sets(self) -> list[set[int]]:
        return [set(group.tolist()) for group in self.exclusive]

    @property
    def is_bilinear(self) -> bool:
        """Whether the LP of a lineup is exact only near the flows about which it is stated."""
        return bool(self.tracking.carried or self.recipes)

    def with_short_runs(self) -> Self:
        """A copy in which a run may be as short as the case allows."""
        relaxed = copy.copy(self)
        relaxed.shortest_run = 0.0
        return relaxed

    def hoses(self, jetty: str) -> Ints:
        """The case's own lines at a source or an outlet."""
        return indices(self.network.plain.lines_of([jetty]))

    def period_of(self, times: Floats) -> Ints:
        """The period of each slot of a grid that holds every fixed event."""
        middles = (times[:-1] + times[1:]) / 2
        return np.clip(np.searchsorted(self.events, middles) - 1, 0, len(self.events) - 2).astype(np.int64)

    def on_step(self, times: Floats) -> Mask:
        """R1: whether a transfer may start or end at each of these hours."""
        step = self.case.step
        if not step:
            return np.ones(len(times), dtype=bool)
        return np.asarray(np.abs(times - step * np.round(times / step)) < 10 * INSTANT)

    def is_no_limit(self, rate: Floats | float, lines: Ints) -> Mask:
        """By period, whether a limit on these lines' total rate is huge, and beyond what they could carry."""
        return np.asarray((rate * _NO_TIME > self.typical_volume) & (rate > 1.05 * self.top[lines].sum(axis=0)))

    @cached_property
    def train(self) -> Ints:
        """For each line, the number of its train: the lines that mixers and units join, with no tank between."""
        return self.trains_among(np.ones(len(self.links), dtype=bool))

    def trains_among(self, lines: Mask) -> Ints:
        """The same if only these lines joined anything."""
        joined = self._meetings.multiply(lines).tocsr()
        joined.eliminate_zeros()
        return np.asarray(connected_components(joined.T @ joined, directed=False)[1], dtype=np.int64)

    @cached_property
    def junctions(self) -> dict[str, list[int]]:
        """The lines into and out of each mixer and unit."""
        found: dict[str, list[int]] = {node: [] for node in (*self.case.mixers, *self.case.units)}
        for link in self.links:
            for end in {link.sender, link.to} & found.keys():
                found[end].append(link.index)
        return found

    @cached_property
    def _meetings(self) -> csr_array:
        lines = Bundles([np.array(each, dtype=np.int64) for each in self.junctions.values()])
        shape = len(self.junctions), len(self.links)
        return csr_array((np.ones(len(lines.members)), (lines.owner, lines.members)), shape=shape)

    @cached_property
    def intermittent(self) -> Mask:
        """Lines whose whole train can stop at any hour."""
        steady = {name for name, source in self.case.sources.items() if source.rate is not None}
        fed = self._marked(each.lines for each in self.rate_limits if each.least.any() and not each.optional)
        return ~np.isin(self.train, [self.train[k.index] for k in self.links if k.sender in steady or fed[k.index]])

    @cached_property
    def lines_in_turn(self) -> dict[tuple[str, int], list[Ints]]:
        """`Piece.lines_in_turn` by the piece's name and the user's number."""
        users = {(piece.name, user.number): piece for piece in self.equipment for user in piece.users}
        return {(name, n): piece.lines_in_turn(n, self.exclusive) for (name, n), piece in users.items()}

    @cached_property
    def fills(self) -> csr_array:
        """For each tank, 1 on the lines into it and -1 on those out of it."""
        table = np.zeros((len(self.case.tanks), len(self.links)))
        for row, tank in zip(table, self.case.tanks, strict=True):
            row[self.into[tank]], row[self.out_of[tank]] = 1, -1
        return csr_array(table)

    @cached_property
    def widest_switch(self) -> float:
        """The most m³ that a binary may let through, as solvers take a millionth for 0. No bound may assume it."""
        fixed = {name for name, source in self.case.sources.items() if source.rate is not None}
        real = [link.index for link in self.links if link.port in fixed or link.to in self.case.outlets]
        return max(1e4 * self.typical_volume, 10 * float(self.reach.carried[real].max(initial=0.0)))

    @cached_property
    def typical_price(self) -> float:
        """The most that one m³ is likely to be worth. A price far beyond the rest does not count."""
        return usual_price(*self._prices)

    @cached_property
    def dearest_price(self) -> float:
        """The most that one m³ can gain or cost, once `damped`. Breaking a rule must cost more."""
        return max(self._highest_price * self.damping, self.typical_price)

    @cached_property
    def damping(self) -> float:
        """The share of an outlying price that the search counts. It is 1 unless no solver could weigh the dearest."""
        return _DEAREST * self.typical_price / max(self._highest_price, _DEAREST * self.typical_price)

    def damped(self, prices: Floats | float) -> Floats:
        """Prices per m³ for the search, and never for a bound. Outlying ones shrink together, and stay outlying."""
        size = np.abs(prices)
        least = np.minimum(size, _OUTLYING * self.typical_price)
        return np.asarray(np.sign(prices) * np.maximum(size * self.damping, least))

    @cached_property
    def run_penalty(self) -> float:
        """What the search charges for any run, so that a lineup changes only for a real gain."""
        return 1e-4 * self.typical_price * self.typical_volume

    @property
    def _highest_price(self) -> float:
        return float(np.concatenate(self._prices).max(initial=0.0))

    @cached_property
    def _prices(self) -> tuple[Floats, Floats]:
        """The gains and the costs, per m³."""
        hourly = np.abs([link.line.hourly_cost for link in self.links])
        day = min(self.plant.horizon, 24.0)
        for_ships = [*(ship.demurrage * day for ship in self.ships), *(piece.cost for piece in self.equipment)]
        fixed_costs = np.append(hourly * day + self.switch_cost, for_ships)
        shortfalls = [each.price or 0.0 for limits in (self.volume_limits, self.stock_limits) for each in limits]
        stock_value = max((abs(product.stock_value) for product in self.case.products.values()), default=0.0)
        margins = self.margin[np.abs(self.margin) > _ROUNDING * stock_value]
        return margins, np.concatenate([-margins, fixed_costs / self.typical_volume, shortfalls])

    def _plain_purchases(self) -> dict[Link, float]:
        """Lines that fill a tank at will with what neither gains nor blends there; and the stock to keep in it."""
        wanted = self.tied | self._marked(each.lines for each in (*self.volume_limits, *self.duties))
        kept = [(each.tanks, each.amount) for each in self.stock_limits if each.sign > 0]
        return {
            link: max((amount for tanks, amount in kept if link.to in tanks), default=0.0)
            for name, source in self.case.sources.items()
            for link in self.plant.out_of[name]
            if source.rate is None and link.to in self.case.tanks and link.to not in self.tracking.tanks
            if not (wanted[link.index] or link.line.min_volume or (self.margin[link.index] > 0).any())
        }

    def _marked(self, groups: Iterable[Ints]) -> Mask:
        marked = np.zeros(len(self.links), dtype=bool)
        for lines in groups:
            marked[lines] = True
        return marked

    def _tied(self) -> Mask:
        groups = [each.lines for each in (*self.run_limits, *self.recipes, *self.needs)]
        groups += [each.lines for each in self.duties if not each.is_pin]
        groups += [np.array([each.while_on]) for each in self.share_limits if each.while_on is not None]
        return self._marked([*groups, *(piece.lines for piece in self.equipment)])

    def _top(self, hours: Floats) -> Floats:
        top, network = top_rates_at(self.plant, hours, self.available), self.network
        if network.taps:
            # The crudes' cuts cannot all be made at the top rate at once.
            stated = top_rates_at(self.physical, hours, self.physical.availability(hours))
            own = slice(len(network.variants))
            top[own] = np.minimum(top[own], stated[[variant.stated.index for variant in network.variants]])
        for swing in self.swings:
            top[swing.lines] = swing.most_left / (SHORTEST_SLOT / 2)
        return top

    def _range(self, name: str) -> tuple[float, float]:
        """A tank's stated heel and capacity, unless it can use less than half of what lies between them."""
        tank, low, high = self.case.tanks[name], self.reach.lowest[name], self.reach.highest[name]
        return (low, high) if high - low < (tank.capacity - tank.heel) / 2 else (tank.heel, tank.capacity)

    def _typical_volume(self) -> float:
        # A tank that could be filled without end is of use only as far as it can be emptied.
        sizes = [min(room, 2 * self.reach.sent[name] or room) for name, room in self.room.items() if room > 0]
        carried = np.minimum(self.top * self.plant.horizon, 2 * self.reach.carried[:, None])
        sizes = [size for size in sizes if size > _NO_VOLUME] or list(carried[carried > _NO_VOLUME])
        return float(np.median(sizes)) if sizes else 1.0

    def _events(self) -> Floats:
        """The fixed events. One that is off the step is flanked by steps, between which no rate can change."""
        events = np.array(self.physical.fixed_events)
        events = np.union1d(events, [hour for hour in midnights(self.network) if np.abs(events - hour).min() > INSTANT])
        # A large case is solved in pieces, which end at fixed events. In a small one they would only be in the way.
        is_large = len(self.links) * self.plant.horizon / 24 > _FEW_LINE_DAYS
        days = [np.arange(a + 24, b - 12, 24.0) for a, b in pairwise(events) if b - a > 72 and is_large]
        events = np.union1d(events, np.concatenate([events[:1], *days]))
        if step := self.case.step:
            below = step * np.floor(events[~self.on_step(events)] / step)
            flanks = np.concatenate([below, below + step])
            flanks = flanks[flanks < self.plant.horizon]
            events = np.union1d(events, [hour for hour in flanks if np.abs(events - hour).min() > 10 * INSTANT])
            events = events[np.diff(events, prepend=-1.0) > INSTANT]
        return events

    def _by_line(self, value: Callable[[Link], ArrayLike], links: list[Link] | None = None) -> Floats:
        links = self.links if links is None else links
        table = np.zeros((len(links), len(self.midpoints)))
        for row, link in zip(table, links, strict=True):
            row[:] = value(link)
        return table

    def _yields(self, unit: str, port: str, hours: Floats) -> Floats:
        plant, output = self.plant, self.case.units[unit].outputs[port[len(unit) + 1 :]]
        ports = {k: self.network.variants[k].stated.port for k in self.network.own(plant.into[unit]).tolist()}
        shares = {k: output.yield_by_feed.get(ports.get(k.index, ""), output.yield_) for k in plant.into[unit]}
        return self._by_line(lambda feed: plant.over(shares[feed], hours), plant.into[unit])

    def _supply(self, name: str, hours: Floats) -> Floats:
        source = self.case.sources[name]
        most = math.inf if source.max_rate is None else source.max_rate
        rate = self.plant.over(most if source.rate is None else source.rate, hours)
        return np.where(covered(self.plant.outages[name], hours), 0.0, rate)

    def _margin(self, link: Link, hours: Floats) -> Floats:
        """What one m³ on this line adds to the profit."""
        plant, case = self.plant, self.case
        margin = np.full(len(hours), float(-link.line.cost - plant.receivers[link.to].cost))
        if source := case.sources.get(link.port):
            margin -= plant.over(source.price, hours)
        if link.port in case.tanks:
            margin -= plant.product(link.port).stock_value
        if link.to in case.tanks:
            margin += plant.product(link.to).stock_value
        if outlet := case.outlets.get(link.to):
            price = plant.over(outlet.price, hours)
            for window in (window for window in plant.orders[link.to] if window.order.price is not None):
                price[(window.start <= hours) & (hours < window.end)] = window.order.price
            margin += price
            if outlet.surcharge:
                margin -= outlet.surcharge.cost * covered(plant.peak[link.to], hours)
        return np.asarray(margin + self.tracking.usual_premium(link))

    def _exclusive(self) -> list[Ints]:
        plant, case = self.plant, self.case
        groups = [self.out_of[name] for name, port in plant.ports.items() if not port.split]
        for name, node in plant.receivers.items():
            if not node.merge and name not in self.physical.case.mixers:
                groups.append(indices([link for link in plant.into[name] if link.port in case.tanks]))
        for mixer in self.physical.case.mixers:
            # Any two of these would bring more than it can send.
            feeds, most = self.into[mixer], self.top[self.out_of[mixer]].sum(axis=0).max()
            groups.append(feeds[2 * self.least[feeds].min(axis=1) > 1.001 * most])
        groups += cargoes_in_turn(self.network.plain, self.jetties)
        return [lined for group in groups if len(lined := group[~self.automatic[group]]) > 1]

    def _passive(self) -> Mask:
        passive = self.costless.copy()
        for tank, gauged in self.gauged.items():
            if len(gauged):
                passive[gauged] = passive[self.into[tank]] = False
        return passive | self.automatic

    def _costless(self) -> Mask:
        costless = (self.min_rate == 0) & ~self.hourly_cost.any(axis=1) & (self.switch_cost == 0) & ~self.tied
        for group in self.exclusive:
            costless[group] = False
        for tank in self.tracking.tanks:
            # A running line must be shut while its tank is off spec.
            costless[[line for line in self.out_of[tank] if self.tracking.on_line[line]]] = False
        costless &= ~self._marked(each.lines for each in self.rate_limits if each.optional and each.least.any())
        return np.asarray(costless & (self.case.step is None or self.on_step(self.events).all()))
