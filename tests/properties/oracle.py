"""The best profit of a tiny stepped case, by trying every lineup. It reads the case's data and none of our code.

All of the case's events must lie on the step, and a spec may limit only a line from a source, a unit, or an unsplit
mixer that they feed: the rest of the problem is then an LP.
"""

import math
from datetime import datetime, timedelta
from functools import cache
from itertools import groupby, product

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

_DAYS = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"]
_INFEASIBLE = 2


def best_profit(data):
    """None if no lineup works."""
    oracle = _Oracle(data)

    def best_after(columns, best):
        """Lineups are skipped only where their first steps break a rule, or cannot win even with the rest unruled."""
        decided = len(columns)
        on = np.ones(oracle.shape, dtype=int)
        on[:, :decided] = np.reshape(columns, (decided, len(on))).T
        costs = oracle.fixed_costs(on, decided) if oracle.waits(on, decided) else math.inf
        if costs == math.inf or (ceiling := oracle.volume_profit(on, decided) - costs) <= best + 1e-9:
            return best
        if decided == len(oracle.slots):
            return ceiling
        for column in oracle.choices[decided]:
            best = best_after([*columns, column], best)
        return best

    best = best_after([], -math.inf)
    return None if best == -math.inf else best


class _Oracle:
    def __init__(self, data):
        self.data, self.step, self.tanks = data, data["step"], data["tanks"]
        self.start = datetime.fromisoformat(data["start"])
        self.slots = range(round(self.hour(data["end"]) / self.step))
        self.receivers = data["units"] | data["mixers"] | self.tanks | data["outlets"]
        self.nodes = data["sources"] | self.receivers
        self.outputs = {f"{u}.{cut}": o for u, unit in data["units"].items() for cut, o in unit["outputs"].items()}
        self.ports = data["sources"] | data["mixers"] | self.tanks | self.outputs
        self.lines = [(*name.split(" -> "), line) for name, line in data["lines"].items()]
        self.shape = len(self.lines), len(self.slots)
        self.into = {node: [i for i, line in enumerate(self.lines) if line[1] == node] for node in self.receivers}
        self.out = {port: [i for i, line in enumerate(self.lines) if line[0] == port] for port in self.ports}
        self.pins = [(list(data["lines"]).index(pin["line"]), pin) for pin in data.get("pins", [])]
        self.release, self.accepts = cache(self._release), cache(self._accepts)
        self.margin = np.array([[self._margin(*line, s) for s in self.slots] for line in self.lines])
        self.rows, self.safe_days = list(self._rows()), []
        for price, rows in self._safe_days():
            self.safe_days.append((np.arange(len(rows)) + len(self.rows), price))
            self.rows += rows
        columns = list(product((1, 0), repeat=len(self.lines)))
        self.choices = [[on for on in columns if self._allowed(on, slot)] for slot in self.slots]

    def hour(self, stamp):
        return (datetime.fromisoformat(stamp) - self.start) / timedelta(hours=1)

    def covers(self, calendar, hour):
        moment = self.start + timedelta(hours=hour)
        return any(_covers(entry, moment) for entry in calendar)

    def during(self, calendar, slot):
        return self.covers(calendar, (slot + 0.5) * self.step)

    def value(self, profile, slot):
        if not isinstance(profile, list):
            return profile
        return [step["value"] for step in profile if self.hour(step["from"]) <= slot * self.step][-1]

    def down(self, port, slot):
        return self.during(self.nodes[port.partition(".")[0]].get("outages", []), slot)

    def product(self, tank):
        return self.data["products"][self.tanks[tank]["product"]] if tank in self.tanks else {}

    def _accepts(self, node, slot):
        outlet = self.data["outlets"].get(node)
        if outlet is None:
            return True
        ordered = "orders" not in outlet or self.during([order["during"] for order in outlet["orders"]], slot)
        return ordered and ("open" not in outlet or self.during(outlet["open"], slot)) and not self.down(node, slot)

    def _release(self, tank, hour):
        hour += self.product(tank).get("settle", 0)
        analysis, lab = self.product(tank).get("analysis", 0), self.data.get("lab")
        while analysis and lab and not (self.covers(lab, hour) or self.covers(lab, hour - 0.01)):
            hour += 0.5
        return hour + analysis

    def _usable(self, port, to, line, slot):
        is_shut = self.during(line.get("closed", []), slot) or self.down(port, slot) or self.down(to, slot)
        return (
            not is_shut and self.accepts(to, slot) and ("when_down" not in line or self.down(line["when_down"], slot))
        )

    def _allowed(self, on, slot):
        used = [line for line, in_use in zip(self.lines, on, strict=True) if in_use]
        for port, to, line in used:
            from_tanks = sum(other[1] == to and other[0] in self.tanks for other in used)
            if (
                not self._usable(port, to, line, slot)
                or (sum(other[0] == port for other in used) > 1 and not self.ports[port].get("split"))
                or (from_tanks > 1 and to not in self.data["mixers"] and not self.nodes[to].get("merge"))
                or (port in self.tanks and not line.get("running") and any(other[1] == port for other in used))
            ):
                return False
        return all(on[line] for line, pin in self.pins if self.during([pin["during"]], slot))

    def waits(self, on, decided):
        for name, tank in self.tanks.items():
            free = self.release(name, self.hour(tank["last_receipt"])) if "last_receipt" in tank else -math.inf
            for slot in range(decided):
                sends = any(on[i, slot] and not self.lines[i][2].get("running") for i in self.out[name])
                if sends and slot * self.step < free:
                    return False
                if on[self.into[name], slot].any():
                    free = self.release(name, (slot + 1) * self.step)
        return True

    def fixed_costs(self, on, decided):
        """Hours lined up and transitions; infinite if a run is too short."""
        costs = 0.0
        for (port, to, line), used in zip(self.lines, on, strict=True):
            costs += line.get("hourly_cost", 0) * self.step * used[:decided].sum()
            began = self.hour(line["since"]) if "since" in line else None
            for slot in range(decided):
                if used[slot] and began is None:
                    began = slot * self.step if slot else -math.inf
                elif not used[slot] and began is not None:
                    if self.accepts(to, slot):
                        is_excused = used[:slot].all() and not self._usable(port, to, line, slot)
                        if slot * self.step - began < line.get("min_run", 0) - 1e-9 and not is_excused:
                            return math.inf
                        costs += sum(
                            p.get("switch_cost", 0) for p in (line, *(self.tanks.get(e, {}) for e in (port, to)))
                        )
                    began = None
        return costs

    def _margin(self, port, to, line, slot):
        node = self.nodes[to]
        margin = self.value(node.get("price", 0), slot) - self.value(self.ports[port].get("price", 0), slot)
        margin += self.product(to).get("stock_value", 0) - self.product(port).get("stock_value", 0)
        if "surcharge" in node and self.during(node["surcharge"]["during"], slot):
            margin -= node["surcharge"]["cost"]
        return margin - line.get("cost", 0) - node.get("cost", 0)

    def sum(self, lines, slots, weights=1.0):
        row = np.zeros(self.shape)
        row[np.ix_(lines, list(slots))] = np.reshape(weights, (-1, 1))
        return row

    def _rows(self):
        """The rows that hold whatever the lineup: weights on volumes, limits, and the price of falling short."""
        for slot in self.slots:
            for name, source in self.data["sources"].items():
                most = self.value(source.get("rate", source.get("max_rate")), slot) * self.step
                most *= not self.down(name, slot)
                yield self.sum(self.out[name], [slot]), most * ("rate" in source), most, None
            for port in self.data["mixers"] | self.outputs:
                feeds, output = self.into[port.partition(".")[0]], self.outputs.get(port, {"yield": 1})
                shares = [output.get("yield_by_feed", {}).get(self.lines[i][0], output["yield"]) for i in feeds]
                made = self.sum(feeds, [slot], [self.value(share, slot) for share in shares])
                yield self.sum(self.out[port], [slot]) - made, 0, 0, None
            for name, tank in self.tanks.items():
                yield self._gain(name, slot), tank["heel"] - tank["volume"], tank["capacity"] - tank["volume"], None
        for name, grade in self.data["products"].items():
            own = [tank for tank in self.tanks if self.tanks[tank]["product"] == name]
            least = grade.get("final_stock", 0) - sum(self.tanks[tank]["volume"] for tank in own)
            yield sum((self._gain(tank, self.slots[-1]) for tank in own), np.zeros(self.shape)), least, math.inf, None
        for name, outlet in self.data["outlets"].items():
            for order in outlet.get("orders", []):
                if slots := [slot for slot in self.slots if self.during([order["during"]], slot)]:
                    limits = order.get("min", 0), order.get("max", math.inf)
                    yield self.sum(self.into[name], slots), *limits, order.get("shortfall_cost")
        for line, pin in (pair for pair in self.pins if "volume" in pair[1]):
            if slots := [slot for slot in self.slots if self.during([pin["during"]], slot)]:
                yield self.sum([line], slots), pin["volume"], pin["volume"], None

    def _safe_days(self):
        """For each safe limit and day, its price and its rows. They share one miss."""
        days = [(self.start + timedelta(hours=slot * self.step)).date() for slot in self.slots]
        kept = [(tank, [name]) for name, tank in self.tanks.items()]
        for name, grade in self.data["products"].items():
            kept.append((grade, [tank for tank in self.tanks if self.tanks[tank]["product"] == name]))
        for (holder, tanks), day, (side, sign) in product(kept, set(days), (("min", 1), ("max", -1))):
            if side in holder.get("safe", {}):
                least = holder["safe"][side] - sum(self.tanks[tank]["volume"] for tank in tanks)
                lasts = range(days.index(day) - 1, days.index(day) + days.count(day))
                gains = [sum((self._gain(tank, last) for tank in tanks), np.zeros(self.shape)) for last in lasts]
                yield holder["safe"]["cost"], [(sign * gain, sign * least, math.inf, None) for gain in gains]

    def _share_rows(self, mixer, shares, slot):
        feeds = self.into[mixer]
        components = [self.tanks.get(self.lines[i][0], {}).get("product", self.lines[i][0]) for i in feeds]
        for name, share in shares.items():
            part = np.equal(components, name)
            yield self.sum(feeds, [slot], part - share.get("min", 0)), 0, math.inf, None
            yield self.sum(feeds, [slot], part - share.get("max", 1)), -math.inf, 0, None

    def _run_rows(self, on, decided):
        for i, (_, _, line) in enumerate(self.lines):
            for in_use, slots in groupby(range(decided), lambda slot, i=i: on[i, slot]):
                slots = list(slots)
                if in_use and slots[-1] + 1 < decided and (slots[0] or "since" not in line):
                    yield self.sum([i], slots), line.get("min_volume", 0), math.inf, None

    def _gain(self, tank, last):
        return self.sum(self.into[tank], range(last + 1)) - self.sum(self.out[tank], range(last + 1))

    def _lineup_rows(self, on, decided):
        yield from self._run_rows(on, decided)
        for slot in range(decided):
            for name, mixer in self.data["mixers"].items():
                for holder in (mixer, *(self.lines[i][2] for i in self.out[name] if on[i, slot])):
                    yield from self._share_rows(name, holder.get("shares", {}), slot)
            for name, node in self.receivers.items():
                idle = self.down(name, slot) or (node.get("optional") and not on[self.into[name], slot].any())
                least, most = self._in_a_step(node, slot)
                yield self.sum(self.into[name], [slot]), 0 if idle else least, most, None
            for i, (port, _, line) in enumerate(self.lines):
                feeds = self.into[port] if port in self.data["mixers"] else [i]
                for name, limits in line.get("spec", {}).items() if on[i, slot] else ():
                    for side, limit in limits.items():
                        excess = [self._excess(self.lines[feed][0], name, limit, slot) for feed in feeds]
                        yield self.sum(feeds, [slot], excess) * (1 if side == "min" else -1), 0, math.inf, None

    def _in_a_step(self, entry, slot):
        rates = entry.get("min_rate", 0), entry.get("max_rate", math.inf)
        return [self.value(rate, slot) * self.step for rate in rates]

    def _excess(self, port, name, limit, slot):
        law, quality = self.data["properties"].get(name, {}), self.ports[port]["quality"]
        both = np.array([self.value(quality[name], slot), limit]) ** law.get("exponent", 1)
        own, least = np.interp(both, *zip(*law["index"], strict=True)) if "index" in law else both
        return (own - least) * (self.value(quality["density"], slot) if law.get("basis") == "mass" else 1)

    def volume_profit(self, on, decided):
        rows, low, high, prices = zip(*self.rows, *self._lineup_rows(on, decided), strict=True)
        soft = [([i], price) for i, price in enumerate(prices) if price is not None] + self.safe_days
        misses = [np.isin(np.arange(len(rows)), own) for own, _ in soft]
        matrix = np.column_stack([np.reshape(rows, (len(rows), -1)), *misses])
        volumes = np.array([[self._in_a_step(line, slot) for slot in self.slots] for _, _, line in self.lines])
        least, most = np.where(on, volumes.transpose(2, 0, 1), 0.0)
        least[:, decided:] = 0
        bounds = Bounds(np.append(least, [0] * len(soft)), np.append(most, [math.inf] * len(soft)))
        costs = np.append(-self.margin, [price for _, price in soft])
        answer = milp(costs, constraints=LinearConstraint(matrix, low, high), bounds=bounds)
        if answer.status == _INFEASIBLE:
            return -math.inf
        return -answer.fun if answer.success else math.inf


def _covers(entry, moment):
    if entry[:4].isdigit():
        first, _, last = entry.partition(" to ")
        begin = datetime.fromisoformat(first)
        return begin <= moment < (datetime.fromisoformat(last) if last else begin + timedelta(days=1))
    days, _, hours = entry.rpartition(" ")
    first, last = _DAYS.index(days[:3] or "Mon"), _DAYS.index(days[-3:] or "Sun")
    (opens, closes), now = hours.split("-"), f"{moment:%H:%M}"
    yesterday = closes <= opens and now < closes
    in_hours = yesterday or (opens <= now and (now < closes or closes <= opens))
    return in_hours and (moment.weekday() - yesterday - first) % 7 <= (last - first) % 7
