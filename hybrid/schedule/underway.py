"""The blends, services, modes and safe-stock days that are in progress at a time, in the next case's keys."""

from datetime import datetime, time

from attrs import evolve

from cases.model import OpenBlend, Safe, Tank, Unit
from cases.plant import Link
from hybrid.schedule.blends import BLEND_PAUSE, Recipes, blend_stretches
from hybrid.schedule.flows import Flows
from hybrid.schedule.safe_stock import Holder, safe_stock_days
from hybrid.schedule.tolerances import TIME


class Underway:
    """A change that begins at this very hour is left to the next schedule."""

    def __init__(self, flows: Flows, start: datetime) -> None:
        self._flows, self._plant, self._hour = flows, flows.plant, flows.plant.hour(start)
        self._has_begun, self._is_midnight = self._hour >= TIME, start.time() == time()
        days = safe_stock_days(flows, self._hour) if self._has_begun else ()
        self._today = {(day.kind, day.name): day for day in days}

    def safe(self, kind: Holder, name: str, safe: Safe | None) -> Safe | None:
        if safe is None or not self._has_begun:
            return safe
        if self._is_midnight:
            return evolve(safe, paid_below=0.0, paid_above=0.0)
        day = self._today[kind, name]
        below, above = (0.0, 0.0) if day.start else (safe.paid_below, safe.paid_above)
        return evolve(safe, paid_below=round(max(below, day.below), 9), paid_above=round(max(above, day.above), 9))

    def tank(self, name: str, tank: Tank) -> Tank:
        tank = evolve(tank, safe=self.safe("tank", name, tank.safe))
        if name not in self._flows.spells or not self._has_begun:
            return tank
        product = self._flows.spells[name].at(self._hour - TIME).name
        return evolve(tank, product=product, idle_since=self._moment(self._changing_over_since(name)))

    def unit(self, name: str, unit: Unit) -> Unit:
        if name not in self._flows.spells or not self._has_begun:
            return unit
        spells = self._flows.spells[name]
        spell, idle, since = spells.at(self._hour - TIME), self._changing_over_since(name), None
        first, last = spells.fed(spell, self._hour)
        if spell.name is not None and last - first < unit.modes[spell.name].min_run - TIME:
            idle = last if idle is None else idle
            # An output that stayed lined up after the last feed adds nothing to the mode's length.
            since = self._plant.clock(first + idle - last)
        return evolve(unit, mode=spell.name, mode_since=since, idle_since=self._moment(idle))

    def _changing_over_since(self, node: str) -> float | None:
        """When its lines fell idle, if a change must still wait for that."""
        spells = self._flows.spells[node]
        idle = spells.idle_since(self._hour)
        return idle if self._hour - spells.stated.changeover < idle < self._hour - TIME else None

    def _moment(self, hour: float | None) -> datetime | None:
        """None for what lasts until now, as a line's `since` says that."""
        return None if hour is None or hour > self._hour - TIME else self._plant.clock(hour)

    def blend(self, link: Link) -> OpenBlend | None:
        flows, hour, mixer = self._flows, self._hour, self._plant.case.mixers.get(link.port)
        if mixer is None or not mixer.fixed_recipe or not self._has_begun:
            return link.line.blend
        if not (begun := [blend for blend in blend_stretches(flows, link) if blend.start < hour - TIME]):
            return None
        blend = begun[-1]
        ends = (min(run.end, hour) for run in flows.runs if run.line == link.name and run.start < hour - TIME)
        ended = max([blend.start, *ends])
        if hour - ended >= BLEND_PAUSE - TIME:
            return None
        recipe, made = blend.recipe, Recipes(flows, link.port)
        if not recipe and (intervals := made.intervals(link, blend.start, ended - TIME)):
            largest = max(intervals, key=lambda at: flows.intake[link.port][at] * flows.durations[at])
            recipe = {
                name: round(float(share[largest]), 12) for name, share in made.shares.items() if share[largest] > 0
            }
        return OpenBlend(recipe=recipe, ended=self._moment(ended)) if recipe else None

    def volume_owed(self, link: Link) -> float:
        flows, hour, line = self._flows, self._hour, link.line
        if not self._has_begun or not (line.min_volume or line.volume_owed):
            return line.volume_owed
        for run in flows.runs:
            if run.line == link.name and run.start < hour - TIME < run.end:
                least = line.volume_owed if run.start < TIME and line.since is not None else line.min_volume
                owed = least - flows.volume(flows.rates[link.index], run.start, hour)
                return round(owed, 9) if owed > flows.tolerance else 0.0
        return 0.0
