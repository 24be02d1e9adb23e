"""R12, and R13's last spec, as linear rows on tracers.

What a tank sends is its content times the share that leaves, which is bilinear. The balances and ranges here hold for
every valid schedule, and alone are the thesis's relaxation. `tangent` and `safe_heels` add the missing link.
"""

import numpy as np

from cases.solving.arrays import Floats, Ints, Mask
from cases.solving.mixing import Mixture, old_share, worst_margin
from cases.solving.tracking import Limit
from lp_stage.program import Name, Term, negated, scaled
from lp_stage.variables import SlotModel

_SPEC_WEIGHT = 4.0
"""A m³ at the worst margin takes several m³ of good stock to mend."""


class Quality:
    """The tracers in each tank and on each line, and the limits upon them, around a mixture if one is known."""

    def __init__(self, model: SlotModel, mixture: Mixture | None = None) -> None:
        self.model, self.mixture = model, mixture
        self.tracking = tracking = model.problem.tracking
        problem, frame, program = model.problem, model.frame, model.program
        self.trace = 1e-7 * problem.typical_volume
        floor = 0.0 if tracking.by_origin else -np.inf
        self.names = [f"origin {n + 1}" for n in range(tracking.count)]
        if not tracking.by_origin:
            self.names = [limit_name(limit) for limit in tracking.limits]
        self.flow: dict[int, Term] = {}
        self.content: dict[str, Ints] = {}
        for link in problem.links:
            if link.port in tracking.stream:
                self.flow[link.index] = tracking.stream[link.port][:, frame.period], model.volume[link.index][None]
            elif link.port in tracking.carried:
                where = tracking.carried[link.port][:, None] & frame.flowing[link.index]
                limits = np.where(where, floor, 0.0), np.where(where, np.inf, 0.0)
                self.flow[link.index] = (
                    1.0,
                    program.variables(("tracer", link.name), where.shape, *limits, labels=self.names),
                )
        for tank in tracking.tanks:
            where = np.repeat(tracking.carried[tank][:, None], frame.slots + 1, axis=1)
            low, high = np.where(where, floor, 0.0), np.where(where, np.inf, 0.0)
            low[:, 0] = high[:, 0] = tracking.opening[tank] * problem.case.tanks[tank].opening * where[:, 0]
            self.content[tank] = program.variables(("content", tank), where.shape, low, high, labels=self.names)
        self._exact = np.zeros(frame.may.shape, dtype=bool)
        self._heeled: set[str] = set()

    def tangent(self, nodes: list[str]) -> None:
        """Where a line from these nodes stays in use, it carries the node's quality: exact to first order."""
        problem, frame, mixture = self.model.problem, self.model.frame, self.mixture
        assert mixture is not None
        for node in nodes:
            lines = problem.out_of[node]
            if node in self.content:
                shift, known = self._tank_shift(node, mixture)
            elif problem.plant.ports[node].split:
                shift, known = self._intake_shift(node, mixture), self._intake(node) > self.trace
                known = known & (frame.flowing[lines].sum(axis=0) > 1)
            else:
                self._exact[lines] = frame.flowing[lines].sum(axis=0) <= 1
                continue
            for line in lines:
                where = self._exact[line] = frame.must[line] & known
                terms = [self.flow[line], (-mixture.sent[node], self.model.volume[line])]
                terms += scaled(-frame.flows.volume[line], shift)
                self._rows(("quality_tangent", self.model.line_names[line]), node, where, terms, 0, 0)

    def safe_heels(self, tanks: list[str]) -> None:
        """After a product tank sends, its heel counts as just on spec, or no better than in the known mixture."""
        model, tracking = self.model, self.tracking
        for name in tanks:
            self._heeled.add(name)
            credit = np.maximum(self.mixture.content[name][:, 1:], 0) if self.mixture else np.zeros((1, 1))
            relief = (tracking.high[name][:, None] - credit).clip(0) * model.problem.capacity[name]
            for line in model.problem.out_of[name]:
                limited = np.array([limit in tracking.on_line[line] for limit in tracking.limits])[:, None]
                terms = [(1, self.content[name][:, 1:]), (-credit, model.level[name][1:]), (relief, model.on[line])]
                where = limited & model.frame.may[line]
                self._rows(("quality_heel", model.line_names[line]), name, where, terms, upper=relief)

    def finish(self) -> None:
        """Add the balances, the ranges of whatever has not been tied down, the specs, and the premiums."""
        model, tracking = self.model, self.tracking
        for node in tracking.carried:
            lines = model.problem.out_of[node]
            terms = [self.flow[line] for line in lines] + negated(self._received(node))
            if node in self.content:
                terms += [(1, self.content[node][:, 1:]), (-1, self.content[node][:, :-1])]
                loose = (model.frame.flowing[lines] & ~self._exact[lines]).any(axis=0)
                self._range(
                    "quality_held", node, node, np.append(False, loose), (1, self.content[node]), model.level[node]
                )
            model.priced["quality_balance", node] = self._rows(
                ("quality_balance", node), node, model.everywhere, terms, 0, 0
            )
            for line in lines:
                where = model.frame.flowing[line] & ~self._exact[line]
                self._range(
                    "quality_sent",
                    model.line_names[line],
                    node,
                    where,
                    self.flow[line],
                    model.volume[line],
                    node in self._heeled,
                )
        for tank in tracking.tanks if tracking.by_origin else ():
            self._standing_shares(tank)
        for link in model.problem.links:
            for limit in tracking.on_line[link.index]:
                self._line_spec(link.index, link.port, limit)
        for tank, limits in tracking.at_end.items():
            for limit in limits if model.reaches_end else ():
                self._last_spec(tank, limit)
        for line in tracking.priced:
            model.program.profit[self.flow[line][1]] += tracking.premium(line)[:, None]
            model.program.profit[model.volume[line]] -= tracking.usual_premium(model.problem.links[line])

    def premium_error(self, values: Floats, mixture: Mixture) -> float:
        """By how much the premiums in a solution exceed those under its exact mixing."""
        error = 0.0
        for line in self.tracking.priced:
            exact = mixture.sent[self.model.problem.links[line].port] * values[self.model.volume[line]]
            error += float((self.tracking.premium(line) @ (values[self.flow[line][1]] - exact)).sum())
        return error

    def _standing_shares(self, tank: str) -> None:
        """At a standing gauge, a tank sends no more of any origin than it held."""
        lines = self.model.problem.gauged[tank]
        terms = [(1, self.content[tank][:, :-1]), *negated(self.flow[line] for line in lines)]
        self._rows(("quality_share", tank), tank, np.asarray(self.model.frame.free[lines].any(axis=0)), terms, lower=0)

    def _rows(
        self, name: Name, node: str, where: Mask, terms: list[Term], lower: object = -np.inf, upper: object = np.inf
    ) -> Ints:
        return self.model.program.rows(
            name, self.tracking.carried[node][:, None] & where, terms, np.asarray(lower), np.asarray(upper), self.names
        )

    def _received(self, node: str) -> list[Term]:
        return [self.flow[line] for line in self.model.problem.into[node] if line in self.flow]

    def _intake(self, node: str) -> Floats:
        return np.asarray(self.model.frame.flows.volume[self.model.problem.into[node]].sum(axis=0))

    def _range(
        self, rule: str, label: str, node: str, where: Mask, tracers: Term, volume: Ints, sheds: bool = False
    ) -> None:
        tracking = self.tracking
        if tracking.by_origin:
            self.model.program.rows((rule, label), where, [tracers, (-1, volume)], 0, 0)
            return
        self._rows((f"{rule}_least", label), node, where, [tracers, (-tracking.low[node][:, None], volume)], lower=0)
        if not sheds:
            self._rows(
                (f"{rule}_most", label), node, where, [tracers, (-tracking.high[node][:, None], volume)], upper=0
            )

    def _intake_shift(self, node: str, mixture: Mixture) -> list[Term]:
        """How far the quality that a node receives is from the mixture's."""
        volumes = self.model.volume[self.model.problem.into[node]][:, None]
        excess = [*self._received(node), (-mixture.received[node], volumes)]
        return scaled(1 / np.maximum(self._intake(node), self.trace), excess)

    def _tank_shift(self, tank: str, mixture: Mixture) -> tuple[list[Term], Mask]:
        """How far the quality that a tank sends is from the mixture's, and the slots in which that is defined."""
        model, problem = self.model, self.model.problem
        held, before = np.maximum(mixture.level[tank][:-1], 0.0), mixture.content[tank][:, :-1]
        received, sent = self._intake(tank), model.frame.flows.volume[problem.out_of[tank]].sum(axis=0)
        excess: list[Term] = [(1, self.content[tank][:, :-1]), (-before, model.level[tank][:-1])]
        old, slopes = (held > self.trace) * 1.0, np.zeros((3, len(held)))
        drifting = model.frame.must[problem.into[tank]].any(axis=0) & (sent > self.trace) & (held > self.trace)
        for slot in np.flatnonzero(drifting):
            point = np.array([held[slot], max(received[slot], self.trace), sent[slot]])
            old[slot], nudges = old_share(*point), np.diag(1e-6 * point.sum() * np.array([1, 1, -1]))
            slopes[:, slot] = [(old_share(*(point + nudge)) - old[slot]) / nudge.sum() for nudge in nudges]
        shift = scaled(old / np.maximum(held, self.trace), excess)
        known = (held > self.trace) | (received > self.trace)
        if (known & (old < 1)).any():
            shift += scaled((1 - old) * known, self._intake_shift(tank, mixture))
            sizes = model.level[tank][None, :-1], model.volume[problem.into[tank]], model.volume[problem.out_of[tank]]
            gap = before - mixture.received[tank]
            shift += [(gap * slope, size[:, None]) for slope, size in zip(slopes, sizes, strict=True)]
        return shift, known

    def _form(self, limit: Limit, node: str, known: dict[str, Floats] | None) -> Floats | None:
        """The limit as weights on the node's tracers; None if it is nonlinear and there is no point to take them at."""
        if self.tracking.is_linear(limit):
            return self.tracking.form(limit, np.zeros(0))
        if node in self.tracking.stream:
            return self.tracking.form(limit, self.tracking.stream[node][:, self.model.frame.period])
        return None if known is None else self.tracking.form(limit, known[node])

    def _line_spec(self, line: int, port: str, limit: Limit) -> None:
        model, mixture, frame = self.model, self.mixture, self.model.frame
        name, where = ("quality", model.line_names[line], limit_name(limit)), frame.flowing[line]
        if (form := self._form(limit, port, mixture.sent if mixture else None)) is None:
            return
        give = model.give(name, where, np.array([line]), _SPEC_WEIGHT)
        terms = [*scaled(form, [self.flow[line]]), *give]
        running = model.problem.links[line].line.running
        if mixture and mixture.drift and port in self.tracking.carried:
            # The mean must be better than the limit by as much as the worst instant is worse than the mean.
            spread = self.tracking.margin(limit, mixture.sent[port]) - worst_margin(model.problem, mixture, port, limit)
            if port in self.content:
                spread *= np.minimum(mixture.level[port][:-1], mixture.level[port][1:]) <= self.trace
            terms.append((-spread, model.volume[line]))
        model.program.rows(name, where, terms, 0)
        if port not in self.content or (form := self._form(limit, port, mixture.content if mixture else None)) is None:
            return
        flowing = frame.free[line] | (frame.flows.volume[line] > self.trace) | (model.problem.min_rate[line] > 0)
        where = frame.may[line] & flowing & (running | ~self._exact[line])
        worst = form.min() if self.tracking.by_origin else self.tracking.low[port] @ form[:, 0]
        relief = max(-float(worst), 0.0) * model.problem.capacity[port]
        form = np.broadcast_to(form, self.content[port].shape)
        for rule, side in ("quality_at_start", slice(None, -1)), ("quality_at_end", slice(1, None)):
            terms = [(form[:, side], self.content[port][:, side]), (-relief, model.on[line]), *give]
            model.program.rows((rule, *name[1:]), where, terms, lower=-relief)

    def _last_spec(self, tank: str, limit: Limit) -> None:
        model, name = self.model, ("quality_left", tank, limit_name(limit))
        if (form := self._form(limit, tank, self.mixture.content if self.mixture else None)) is None:
            return
        if tank in self.content:
            held: Term = form[:, -1], self.content[tank][:, -1]
        else:
            held = form[:, -1] @ self.tracking.stream[tank][:, -1], model.level[tank][-1:]
        short = model.give(name, np.ones(1, dtype=bool), model.problem.into[tank], _SPEC_WEIGHT, model.last_slot)
        model.program.row(name, [held, *short], lower=0)


def add_tangent_quality(model: SlotModel, mixture: Mixture) -> Quality:
    """Every spec, with all mixing exact to first order about the mixture."""
    quality = Quality(model, mixture)
    quality.tangent(list(model.problem.tracking.carried))
    quality.finish()
    return quality


def limit_name(limit: Limit) -> str:
    return f"{limit.name}_{'min' if limit.sign > 0 else 'max'}_{limit.value:g}"
