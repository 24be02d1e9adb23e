"""The actions as a page for each day, which opens with what is running."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date, datetime, time, timedelta

from cases.plant import Plant
from cases.quality_units import unit_after
from hybrid import words
from hybrid.schedule.handouts.actions import Action, Do, actions, is_set_by_hand, is_under_way, moves_with_feeds
from hybrid.schedule.handouts.listing import DAY_AND_TIME, Column, Listing, Row, amount_column, moment, rate_column
from hybrid.schedule.handouts.margins import margins_at
from hybrid.schedule.handouts.tickets import Ticket
from hybrid.schedule.tolerances import TIME
from hybrid.schedule.transfer import Run, Transfer
from hybrid.schedule.verdict import Verdict

RUNNING = "Running"
_HALF_A_MINUTE = 1 / 120
_WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")


class ShiftList:
    def __init__(self, plant: Plant, verdict: Verdict, tickets: Iterable[Ticket]) -> None:
        self._plant, self._verdict = plant, verdict
        self._tickets: dict[tuple[str, str], list[Ticket]] = defaultdict(list)
        for ticket in tickets:
            self._tickets[ticket.blend.mixer, ticket.blend.to].append(ticket)
        self.columns = [Column("Time", DAY_AND_TIME), Column("Action"), Column("From"), Column("To")]
        self.columns += [rate_column(plant), amount_column(plant), Column("Until", DAY_AND_TIME)]
        self.columns += [Column("Details", wrapped_at=62), Column("Done")]

    def rows(self) -> list[Row]:
        """One for each action."""
        return [self._row(action) for action in actions(self._plant, self._verdict)]

    def days(self) -> list[Listing]:
        case, by_day = self._plant.case, defaultdict[date, list[Row]](list)
        for action in actions(self._plant, self._verdict):
            by_day[moment(self._plant, action.hour).date()].append(self._row(action))
        days = (case.start.date() + timedelta(days) for days in range((case.end.date() - case.start.date()).days + 1))
        pages = (self._day(day, by_day[day]) for day in days if by_day[day] or datetime.combine(day, time()) < case.end)
        return [page for page in pages if page.rows]

    def _day(self, day: date, rows: list[Row]) -> Listing:
        begins = max(self._plant.case.start, datetime.combine(day, time()))
        title = f"{_WEEKDAYS[day.weekday()]} {words.day(begins)} {day.year}"
        return Listing(title, "", self.columns, [*self._running(begins), *rows])

    def _running(self, begins: datetime) -> Iterator[Row]:
        """As the day is handed over, before any action that rounds to its first minute."""
        plant = self._plant
        hour = max(0.0, plant.hour(begins) - _HALF_A_MINUTE)
        flowing = {t.line: t for t in self._verdict.trace.transfers if t.start <= hour + TIME < t.end}
        runs = {
            run.line: run
            for run in self._verdict.runs
            if run.start <= hour + TIME < run.end and run.line in flowing and (hour or is_under_way(plant, run))
        }
        blenders = {run.from_ for run in runs.values() if moves_with_feeds(plant, run.from_)}
        for line, run in sorted(runs.items()):
            if run.to not in blenders or run.from_ in plant.case.mixers:
                feeds = (
                    [flowing[k.name] for k in plant.into[run.from_] if k.name in runs] if run.from_ in blenders else []
                )
                # A case does not say at what rate a run is under way.
                anew = "set this rate" * (not hour and is_set_by_hand(plant, plant.link[line]))
                details = "; ".join(filter(None, (self._blend(run, hour), anew, self._feeds(feeds))))
                flow = flowing[line].rate * plant.labels.rate_hours, None, self._until(run)
                yield Row((begins, RUNNING, run.from_, run.to, *flow, details or None, None), muted=True)

    def _row(self, action: Action) -> Row:
        plant, run, transfer = self._plant, action.run, action.transfer
        rate = volume = None
        until = None if action.until is None else moment(plant, action.until)
        if run and transfer:
            volume = run.volume if action.do in (Do.START, Do.SWAP, Do.STOP) else None
            if action.do is not Do.STOP:
                rate, until = transfer.rate * plant.labels.rate_hours, self._until(run)
        details = "; ".join(filter(None, self._details(action)))
        where = action.where, run.to if run else None
        return Row((moment(plant, action.hour), str(action.do), *where, rate, volume, until, details or None, None))

    def _until(self, run: Run) -> datetime | None:
        return moment(self._plant, run.end) if run.end < self._plant.horizon - TIME else None

    def _details(self, action: Action) -> Iterator[str]:
        if action.change:
            was, becomes = action.change
            yield f"from {was} to {becomes}" if was else f"to {becomes}"
        if action.run is None:
            yield from self._holds(action)
            return
        plant, run, transfer = self._plant, action.run, action.transfer
        if old := action.replaces:
            leaves = old.to if old.from_ == run.from_ else old.from_
            yield f"in place of {self._level(leaves, action.hour) or leaves}"
        if transfer and action.do is not Do.RATE:
            yield from (f"{key} {name}" for key, name in (("cargo", transfer.cargo), ("order", transfer.order)) if name)
        yield self._blend(run, action.hour)
        if action.do is Do.RATE and action.rate_before is not None:
            yield f"was {words.rate(plant, action.rate_before, 3)}"
        if action.do is Do.STOP:
            yield from (self._level(end, action.hour) for end in (run.from_, run.to))
            yield "with its feeds" * bool(action.feeds)
        else:
            yield self._feeds(action.feeds)

    def _feeds(self, feeds: Iterable[Transfer]) -> str:
        labels = self._plant.labels
        rates = [f"{feed.from_} at {words.number(feed.rate * labels.rate_hours, 3)}" for feed in feeds]
        return f"with {', '.join(rates)} {labels.rate}" * bool(rates)

    def _holds(self, action: Action) -> Iterator[str]:
        plant, verdict, tank, hour = self._plant, self._verdict, action.where, action.hour
        if tank in plant.case.tanks:
            product = verdict.trace.product_at(tank, hour - TIME)
            yield f"holds {self._amount(verdict.trace.level_at(tank, hour))} of {product}"
        if action.do not in (Do.SAMPLE, Do.RELEASE):
            return
        quality, spec = verdict.trace.quality_at(tank, hour), verdict.trace.spec_at(tank, hour)
        if action.do is Do.SAMPLE:
            values = [f"{n} {words.number(quality[n])}{unit_after(plant.case, n)}" for n in spec if n in quality]
            yield f"expect {', '.join(values)}" * bool(values)
        off = dict.fromkeys(margin.name for margin in margins_at(plant, [spec], quality, hour) if margin.room < 0)
        yield f"OFF SPEC on {', '.join(off)}" * bool(off)

    def _level(self, node: str, hour: float) -> str:
        is_tank = node in self._plant.case.tanks
        return f"{node} at {self._amount(self._verdict.trace.level_at(node, hour))}" if is_tank else ""

    def _amount(self, volume: float) -> str:
        return words.volume(self._plant, round(volume, 4))

    def _blend(self, run: Run, hour: float) -> str:
        own = (
            t for t in self._tickets.get((run.from_, run.to), ()) if t.blend.start - TIME <= hour <= t.blend.end + TIME
        )
        return next((", ".join(filter(None, (f"blend {t.number}", t.blend.product))) for t in own), "")
