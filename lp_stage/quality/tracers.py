"""R12, and R13's last spec, as linear rows on tracers.

What a tank sends is its content times the share that leaves, which is bilinear. The balances and ranges here hold for
every valid schedule, and alone are the thesis's relaxation. `tangent` and `safe_heels` add the missing link.
"""

from collections.abc import Container

import numpy as np

from cases.solving.arrays import Floats, Ints, Mask
from cases.solving.mixing import Mixture, old_share, worst_margin
from cases.solving.specs import Limit
from cases.solving.tracking import Tapped, Tracking
from lp_stage.rules.variables import SlotModel
from lp_stage.solver.names import Axes, Name
from lp_stage.solver.program import Term, negated, scaled

SPEC_WEIGHT = 4.0
"""A m³ at the worst margin takes several m³ of good stock to mend."""


class Quality:
    """The tracers in each tank and on each line, and the limits upon them, around a mixture if one is known."""

    def __init__(self, model: SlotModel, mixture: Mixture | None = None, tracking: Tracking | None = None) -> None:
        self.model, self.mixture = model, mixture
        self.tracking = tracking = tracking or model.problem.tracking
        problem, frame = model.problem, model.frame
        self.trace = 1e-7 * problem.typical_volume
        self.names = [f"origin {n + 1}" for n in range(tracking.count)]
        if not tracking.by_origin:
            self.names = [limit_name(limit) for limit in tracking.limits]
        self._past = model.past if mixture else 0
        """So many slots lie before any change, and their tracers are the mixture's."""
        self._open = np.arange(frame.slots) >= self._past
        self.flow: dict[int, Term] = {}
        self.content: dict[str, Ints] = {}
        self._sent: dict[str, Ints] = {}
        """For each blending node, the tracers on its lines."""
        for port, tracers in tracking.stream.items():
            by_slot = tracers[:, frame.period]
            self.flow |= {line: (by_slot, model.volume[line][None]) for line in problem.out_of[port].tolist()}
        for node, carried in tracking.carried.items():
            lines = problem.out_of[node]
            where = carried[:, None] & frame.flowing[lines][:, None]
            known = mixture.sent[node] * frame.flows.volume[lines][:, None] if mixture else np.zeros(where.shape)
            labels = Axes(self._line_names(node), self.names)
            self._sent[node] = self._amounts("tracer", where, known[..., : self._past], labels)
            self.flow |= {line: (1.0, sent) for line, sent in zip(lines.tolist(), self._sent[node], strict=True)}
        if tanks := tracking.tanks:
            where = np.repeat(np.array([tracking.carried[tank] for tank in tanks])[..., None], frame.slots + 1, axis=2)
            if mixture:
                known = np.array([mixture.content[tank] * mixture.level[tank] for tank in tanks])[..., : self._past + 1]
            else:
                known = np.array([tracking.opening[t] * problem.case.tanks[t].opening for t in tanks])[..., None]
            self.content = dict(
                zip(tanks, self._amounts("content", where, known, Axes(tanks, self.names)), strict=True)
            )
        self._exact = np.zeros(frame.may.shape, dtype=bool)
        self._heeled: set[str] = set()

    def tangent(self, nodes: list[str], undecided_too: Container[str] = ()) -> None:
        """Where a line from these nodes stays in use, it carries the node's quality: exact to first order.

        From the nodes `undecided_too`, so does any line that the frame leaves free, if it is in use.
        """
        problem, frame, mixture = self.model.problem, self.model.frame, self.mixture
        assert mixture is not None
        for node in nodes:
            lines = problem.out_of[node]
            # A pooled line that needs no standing gauge will flow much as it does now, once it has a lineup.
            in_use = frame.must[lines] | frame.pooled[lines] & ~np.isin(lines, problem.gauged.get(node, []))[:, None]
            in_use |= frame.automatic[lines]
            if node in self.content:
                shift, known = self._tank_shift(node, mixture)
            elif problem.plant.ports[node].split:
                shift, known = self._intake_shift(node, mixture), self._intake(node) > self.trace
                known = known & (frame.flowing[lines].sum(axis=0) > 1)
            else:
                self._exact[lines] = frame.flowing[lines].sum(axis=0) <= 1
                continue
            where = self._exact[lines] = in_use & known
            if node not in self.content:
                # The balance implies one line's row. Stated twice, they contradict each other by rounding.
                is_largest = np.arange(len(lines))[:, None] == (frame.flows.volume[lines] * where).argmax(axis=0)
                where = where & ~(is_largest & (where == frame.flowing[lines]).all(axis=0))
            terms: list[Term] = [(1.0, self._sent[node]), (-mixture.sent[node], self.model.volume[lines][:, None])]
            usual = frame.flows.volume[lines]
            if (renames := np.isin(lines, [line for swing in problem.swings for line in swing.lines])).any():
                # A change of service takes all that is left, whatever rounding has left behind in the known flows.
                usual = np.where(renames[:, None] & (usual > self.trace), mixture.level[node][:-1], usual)
            terms += scaled(-usual[:, None], map(_for_each_line, shift))
            self._rows("quality_tangent", node, where[:, None], terms, 0, 0)
            if node in undecided_too:
                self._tangent_if_in_use(node, frame.free[lines] & known, terms)

    def safe_heels(self, tanks: list[str]) -> None:
        """After a product tank sends, its heel counts as just on spec, or no better than in the known mixture."""
        model, tracking = self.model, self.tracking
        for name in tanks:
            self._heeled.add(name)
            floor = np.maximum(self.mixture.content[name][:, 1:], 0) if self.mixture else np.zeros((1, 1))
            relief = (tracking.high[name][:, None] - floor).clip(0) * model.problem.capacity[name]
            lines = model.problem.out_of[name]
            terms = [
                (1, self.content[name][:, 1:]),
                (-floor, model.level[name][1:]),
                (relief, model.on[lines][:, None]),
            ]
            where = self._limited(lines, tracking.limits)[..., None] & model.frame.may[lines][:, None]
            self._rows("quality_heel", name, where & tracking.in_force[:, model.frame.period], terms, upper=relief)

    def finish(self) -> None:
        """Add the balances, the ranges of whatever has not been tied down, the specs, assays and premiums."""
        model, tracking, problem = self.model, self.tracking, self.model.problem
        for node in tracking.carried:
            lines = problem.out_of[node]
            terms, loose = (
                [(1.0, self._sent[node]), *negated(self._received(node))],
                model.frame.flowing[lines] & ~self._exact[lines],
            )
            if node in self.content:
                terms += [(1, self.content[node][:, 1:]), (-1, self.content[node][:, :-1])]
                held, level = self.content[node][:, 1:], model.level[node][1:]
                self._range("quality_held", node, np.asarray(loose.any(axis=0)), held, level)
            self._rows("quality_balance", node, model.everywhere, terms, 0, 0)
            self._range("quality_sent", node, loose[:, None], self._sent[node], model.volume[lines][:, None])
        for tank in tracking.tanks if tracking.by_origin and model.frame.free.any() else ():
            self._standing_shares(tank)
        for port, lines in problem.out_of.items():
            if limits := sorted({limit for line in lines.tolist() for limit in tracking.on_line[line]}):
                self._line_specs(port, limits)
        for tank, limits in tracking.at_end.items():
            if limits:
                self._last_specs(tank, limits)
        for tap in tracking.taps:
            self._assay(tap)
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

    def _assay(self, tap: Tapped) -> None:
        """R21: each crude's unit takes what the feed holds of that crude."""
        model, (tracers, variables) = self.model, self.flow[tap.feed.index]
        weights = self.tracking.shares(tap).T[..., None] * np.atleast_2d(tracers)[:, None]
        terms: list[Term] = [(1, model.volume[tap.lines]), (-weights, variables[:, None])]
        where = model.frame.flowing[tap.lines] & ~model.frame.frozen
        # The balance implies one crude's row too.
        is_largest = np.arange(len(where))[:, None] == (model.frame.flows.volume[tap.lines] + where).argmax(axis=0)
        where &= ~(is_largest & self._exact[tap.feed.index] & ~model.frame.free.any(axis=0))
        model.program.rows("assays", where, terms, 0, 0, [model.line_names[line] for line in tap.lines])

    def _tangent_if_in_use(self, node: str, where: Mask, terms: list[Term]) -> None:
        """Where nothing flows now, the tangent holds for no flow too."""
        model, lines = self.model, self.model.problem.out_of[node]
        flowing = model.frame.flows.volume[lines] > self.trace
        self._rows("quality_tangent", node, (where & ~flowing)[:, None], terms[:2], 0, 0)
        relief, on = 10 * model.most[lines][:, None], model.on[lines][:, None]
        for sign in 1, -1:
            switched = [*scaled(sign, terms), (relief, on)]
            self._rows("quality_tangent", node, (where & flowing)[:, None], switched, upper=relief)

    def _standing_shares(self, tank: str) -> None:
        """At a standing gauge, a tank sends no more of any origin than it held."""
        lines = self.model.problem.gauged[tank]
        terms = [(1, self.content[tank][:, :-1]), *negated(self.flow[line] for line in lines)]
        self._rows("quality_share", tank, np.asarray(self.model.frame.free[lines].any(axis=0)), terms, lower=0)

    def _amounts(self, name: str, where: Mask, known: Floats, labels: Axes) -> Ints:
        """Variables for the tracers that matter, of which the first in time are known."""
        low, high = np.where(where, 0.0 if self.tracking.by_origin else -np.inf, 0.0), np.where(where, np.inf, 0.0)
        settled = np.s_[..., : known.shape[-1]]
        low[settled] = high[settled] = known * where[settled]
        return self.model.program.variables(name, where.shape, low, high, labels=labels)

    def _rows(
        self, rule: str, node: str, where: Mask, terms: list[Term], lower: object = -np.inf, upper: object = np.inf
    ) -> None:
        """By tracer and slot for the node, or for each of its lines if `where` has an axis for them."""
        where = self.tracking.carried[node][:, None] & where & self._open
        name: Name = rule if where.ndim == 3 else (rule, node)
        labels = Axes(self._line_names(node), self.names) if where.ndim == 3 else self.names
        self.model.program.rows(name, where, terms, np.asarray(lower), np.asarray(upper), labels)

    def _line_names(self, port: str) -> list[str]:
        return [link.name for link in self.model.problem.plant.out_of[port]]

    def _limited(self, lines: Ints, limits: list[Limit]) -> Mask:
        on_line = [[limit in self.tracking.on_line[line] for limit in limits] for line in lines.tolist()]
        return np.array(on_line, dtype=bool).reshape(len(lines), len(limits))

    def _received(self, node: str) -> list[Term]:
        """A term for the streams and one for the blends, each with an axis for its lines."""
        links, flow = self.model.problem.plant.into[node], self.flow
        streams = [link.index for link in links if link.port in self.tracking.stream]
        blends = [flow[link.index][1] for link in links if link.port in self.tracking.carried]
        terms: list[Term] = [(1.0, np.array(blends))] if blends else []
        if streams:
            terms.append((np.array([flow[line][0] for line in streams]), self.model.volume[streams][:, None]))
        return terms

    def _intake(self, node: str) -> Floats:
        return np.asarray(self.model.frame.flows.volume[self.model.problem.into[node]].sum(axis=0))

    def _range(self, rule: str, node: str, where: Mask, tracers: Ints, volume: Ints) -> None:
        tracking, is_sent = self.tracking, tracers.ndim == 3
        if not (where := where & self._open).any():
            return
        if tracking.by_origin and is_sent:
            terms: list[Term] = [(1, tracers.swapaxes(0, 1)), (-1, volume[:, 0])]
            self.model.program.rows(rule, where[:, 0], terms, 0, 0, self._line_names(node))
        elif tracking.by_origin:
            self.model.program.rows((rule, node), where, [(1, tracers), (-1, volume)], 0, 0)
        else:
            self._rows(f"{rule}_least", node, where, [(1, tracers), (-tracking.low[node][:, None], volume)], lower=0)
            if not (is_sent and node in self._heeled):
                self._rows(
                    f"{rule}_most", node, where, [(1, tracers), (-tracking.high[node][:, None], volume)], upper=0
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

    def forms(self, limits: list[Limit], node: str, known: dict[str, Floats] | None, size: int) -> tuple[Floats, Mask]:
        """Weights by tracer, limit and time; and which limits have any."""
        forms = [self._form(limit, node, known) for limit in limits]
        weights = np.zeros((self.tracking.count, len(limits), size))
        for place, form in enumerate(forms):
            weights[:, place] = 0.0 if form is None else form[:, -size:]
        return weights, np.array([form is not None for form in forms])

    def _line_specs(self, port: str, limits: list[Limit]) -> None:
        """Rows by line, limit and slot."""
        model, mixture, frame, problem = self.model, self.mixture, self.model.frame, self.model.problem
        lines, labels = problem.out_of[port], Axes(self._line_names(port), list(map(limit_name, limits)))
        forms, has_form = self.forms(limits, port, mixture.sent if mixture else None, frame.slots)
        limited = (self._limited(lines, limits) & has_form)[..., None] & (self._open | model.judged)
        limited = limited & self.tracking.holds(limits, frame.period)
        where, volume = limited & frame.flowing[lines][:, None], model.volume[lines][:, None]
        slack = model.slack_each("quality", where, list(lines[:, None]), labels, SPEC_WEIGHT)
        if port in self._sent:
            terms = [(forms[:, None], self._sent[port].swapaxes(0, 1)[:, :, None]), *slack]
        else:
            terms = [((forms * self.tracking.stream[port][:, None, frame.period]).sum(axis=0), volume), *slack]
        if mixture and mixture.drift and port in self._sent:
            # The mean must be better than the limit by as much as the worst instant is worse than the mean.
            means = np.array([self.tracking.margin(limit, mixture.sent[port]) for limit in limits])
            spread = means - [worst_margin(problem, mixture, port, limit) for limit in limits]
            if port in self.content:
                spread *= np.minimum(mixture.level[port][:-1], mixture.level[port][1:]) <= self.trace
            terms.append((-spread, volume))
        model.program.rows("quality", where, terms, 0, labels=labels)
        if port not in self.content:
            return
        running = np.array([link.line.running for link in problem.plant.out_of[port]])[:, None]
        flowing = frame.free[lines] | (frame.flows.volume[lines] > self.trace)
        flowing |= problem.least[lines][:, frame.period] > 0
        if not (where := limited & (frame.may[lines] & flowing & (running | ~self._exact[lines]))[:, None]).any():
            return
        forms = self.forms(limits, port, mixture.content if mixture else None, frame.slots + 1)[0]
        worst = forms.min(axis=(0, 2)) if self.tracking.by_origin else self.tracking.low[port] @ forms[:, :, 0]
        relief = np.maximum(-worst, 0.0)[:, None] * problem.capacity[port]
        for rule, side in ("quality_at_start", slice(None, -1)), ("quality_at_end", slice(1, None)):
            held: Term = forms[:, None, :, side], self.content[port][:, None, None, side]
            model.program.rows(rule, where, [held, (-relief, model.on[lines][:, None]), *slack], -relief, labels=labels)

    def _last_specs(self, tank: str, limits: list[Limit]) -> None:
        model, name, labels = self.model, ("quality_left", tank), list(map(limit_name, limits))
        forms, has_form = self.forms(limits, tank, self.mixture.content if self.mixture else None, 1)
        if tank in self.content:
            held: Term = forms[..., 0], self.content[tank][:, -1:]
        else:
            held = self.tracking.stream[tank][:, -1] @ forms[..., 0], model.level[tank][-1:]
        blamed, during = [model.problem.into[tank]] * len(limits), np.tile(model.last_slot, (len(limits), 1))
        short = model.slack_each(name, has_form, blamed, labels, SPEC_WEIGHT, during)
        model.program.rows(name, has_form, [held, *short], lower=0, labels=labels)


def _for_each_line(term: Term) -> Term:
    """A term by tracer and slot, with room for an axis of lines after the one that is summed."""
    coefficient, variable = np.asarray(term[0]), term[1]
    return (
        coefficient[:, None] if coefficient.ndim == 3 else coefficient,
        variable[:, None] if variable.ndim == 3 else variable,
    )


def add_tangent_quality(model: SlotModel, mixture: Mixture) -> Quality:
    """Every spec, with all mixing exact to first order about the mixture."""
    quality = Quality(model, mixture)
    quality.tangent(list(model.problem.tracking.carried))
    quality.finish()
    return quality


def limit_name(limit: Limit) -> str:
    hours = f"_{limit.start:g}_to_{limit.end:g}" if limit.start or np.isfinite(limit.end) else ""
    return f"{limit.name}_{'min' if limit.sign > 0 else 'max'}_{limit.value:g}{hours}"
