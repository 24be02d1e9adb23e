"""Settles the lists of a whole case: writes out repeats, adds, changes and cancels, and tells what a list replaces."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime

from attrs import frozen

from cases.calendars import dated_period, entry_spans, hours_between, is_bare_date, is_weekly
from cases.errors import Fault, Unreadable, notify, spelling_hint
from cases.fields import ACTION, ADD, CANCEL, CARGO, CASE, CHANGE, NODE_SECTIONS, ORDER, WAS
from cases.readers.bundled import is_bundled
from cases.readers.merging import can_be_amended, has_action, over
from cases.readers.repeats import SERIES, Repeats, Window, is_repeating
from cases.shapes import Keyed, Listed, Moment, Named
from cases.validation.builder import Builder
from cases.validation.entries import Entry, KeyPath
from cases.validation.scalars import ANY_MOMENT, checked

_MARKS = (ACTION.key, WAS.key, SERIES)
_MOST_LISTED = 5
_WEEK_HOURS = 168.0


def settle_lists(root: Entry, faults: list[Fault]) -> None:
    """Leaves plain entries in every list that can be amended."""
    horizon = _horizon(root)
    repeats = Repeats(horizon)
    for path, entry, shape in _lists(root):
        if entry.flaw:
            continue
        items = _List(path, shape, horizon, repeats)
        plain = items.settled(entry, faults)
        if entry.replaced:
            items.tell_of_replaced(entry, plain)
        elif path[-1] in ("orders", "cargoes") and entry.value and all(map(has_action, entry.value)) and plain:
            problem = f"{path[1]} has no other {path[-1]}, and is now limited to those that are added here"
            notify(entry.where(path), problem, "If that is meant, leave out the action")
        entry.value = [items.unmarked(item) for item in plain]


def _horizon(root: Entry) -> Window:
    """One that is at fault is told of elsewhere."""
    with suppress(Unreadable):
        start, end = (checked(root.value_of(key), Moment()) for key in ("start", "end"))
        if isinstance(start, datetime) and isinstance(end, datetime):
            return start, end
    return ANY_MOMENT, ANY_MOMENT


def _lists(root: Entry) -> Iterator[tuple[KeyPath, Entry, Listed]]:
    holders: list[tuple[KeyPath, Entry, Keyed]] = [((), root, CASE)]
    for section in (*NODE_SECTIONS, "lines"):
        shape = CASE.fields[section].shape
        assert isinstance(shape, Named)
        assert isinstance(shape.item, Keyed)
        holders += [((section, name), entry, shape.item) for name, entry in root.named(section).items()]
    for path, holder, record in holders:
        for key, child in holder.value.items() if isinstance(holder.value, dict) else ():
            listed = record.fields[key].shape if key in record.fields else None
            if isinstance(child.value, list) and isinstance(listed, Listed) and can_be_amended(listed):
                yield (*path, key), child, listed


@frozen
class _List:
    """One list of orders, cargoes, pins, quotas or calendar entries."""

    path: KeyPath
    shape: Listed
    horizon: Window
    repeats: Repeats

    @property
    def record(self) -> Keyed:
        record = self.shape.amendment or self.shape.item
        assert isinstance(record, Keyed)
        return record

    def settled(self, entry: Entry, faults: list[Fault], is_replaced: bool = False) -> list[Entry]:
        items: list[Entry] = []
        for position, written in enumerate(entry.value):
            path = (*self.path, position)
            if not has_action(written):
                if was := written.value_of(WAS.key):
                    faults.append(Fault(written.where(path), was, "was belongs to a change", "Add the action change"))
                items += self._written_out(written, path, faults, is_replaced)
            elif self._is_sound(written, faults):
                for amendment in self._written_out(written, path, faults, is_replaced):
                    items = self._amended(items, amendment, faults)
        return items

    def unmarked(self, item: Entry) -> Entry:
        if not isinstance(item.value, dict) or not any(key in item.value for key in _MARKS):
            return item
        if self.shape.amendment:
            return item.child("during") or item
        return item.holding({key: child for key, child in item.value.items() if key not in _MARKS})

    def tell_of_replaced(self, entry: Entry, plain: list[Entry]) -> None:
        """An entry that the new list gives again, by its name or its time, is not lost."""
        assert entry.replaced is not None
        kept = {_identity(item) for item in plain}
        below = self.settled(entry.replaced, [], is_replaced=True)
        below = [item for item in below if item.value_of("max") != 0]  # Such as an order that a roll has spent.
        lost = [_label(item) for item in below if _identity(item) not in kept and self._is_in_horizon(item)]
        if lost and not is_bundled(entry.file):
            more = f" and {len(lost) - _MOST_LISTED} more" if len(lost) > _MOST_LISTED else ""
            problem = f"this list replaces the base's, and drops {len(lost)} in the horizon"
            remedy = "To keep the base's, give each entry here an action: add, change or cancel"
            notify(entry.where(self.path), f"{problem}: {'; '.join(lost[:_MOST_LISTED])}{more}", remedy)

    def _written_out(self, item: Entry, path: KeyPath, faults: list[Fault], is_replaced: bool) -> list[Entry]:
        if self.record is not ORDER:
            return [item]
        orders = self.repeats.written_out(item, path, faults)
        is_firm = isinstance(least := item.value_of("min"), float) and least > 0
        for order in orders if is_repeating(item) and is_firm and not is_replaced else ():
            window = _window(order.value_of("during"))
            if window and any(window[0] < edge < window[1] for edge in self.horizon):
                problem = (
                    f"the horizon holds only part of the repeat during {_during(order)}, and all of its min is due"
                )
                notify(item.where(path), problem, "To ask for less, add a change for that day")
        return orders

    def _is_sound(self, amendment: Entry, faults: list[Fault]) -> bool:
        """Whether its keys are known, and those that say what it amends can be read."""
        builder = Builder()
        for key, child in amendment.value.items():
            if key not in self.record.fields:
                remedy = spelling_hint(key, self.record.fields)
                builder.faults.append(Fault(child.where((*self.path, key)), None, f"{key} is not a known key", remedy))
            elif key in (ACTION.key, WAS.key, "name", "line", "during") and child.value is not None:
                shape = WAS.shape if key == "during" else self.record.fields[key].shape
                builder.build(child, shape, (*self.path, key))
        faults += builder.faults
        return not builder.faults

    def _amended(self, items: list[Entry], amendment: Entry, faults: list[Fault]) -> list[Entry]:
        action = amendment.value_of(ACTION.key)
        if action == ADD:
            return self._with(items, amendment)
        try:
            found, says_which = self._meant(items, amendment)
        except Unreadable as flaw:
            faults.append(flaw.at(amendment.where(self.path), _label(amendment) or None))
            return items
        if action == CANCEL:
            return [item for item in items if item not in found]
        assert action == CHANGE
        stated = amendment.holding({key: child for key, child in amendment.value.items() if key not in says_which})
        changed = {item: self._changed(item, stated) for item in found}
        if self.record is CARGO and found and changed[found[0]].value_of("arrives") != found[0].value_of("arrives"):
            return self._with([item for item in items if item not in found], changed[found[0]])
        return [changed.get(item, item) for item in items]

    def _changed(self, item: Entry, stated: Entry) -> Entry:
        return (stated.child("during") or item) if self.shape.amendment else over(item, stated, self.record)

    def _with(self, items: list[Entry], new: Entry) -> list[Entry]:
        """A cargo takes its place in the queue by its arrival, behind one that is under way."""
        if (arrives := _arrival(new)) is None:
            return [*items, new]
        later = (
            n
            for n, item in enumerate(items)
            if (_arrival(item) or arrives) > arrives and not item.value_of("under_way")
        )
        place = 0 if new.value_of("under_way") else next(later, len(items))
        return [*items[:place], new, *items[place:]]

    def _meant(self, items: list[Entry], amendment: Entry) -> tuple[list[Entry], list[str]]:
        """The entries that it changes or cancels, and those of its keys that only say which."""
        name, lines, was = amendment.value_of("name"), _lines(amendment), amendment.value_of(WAS.key)
        when = was or _during(amendment)
        if not (name or lines or when):
            keys = [key for key in ("name", "line", "lines", "during") if key in self.record.fields]
            raise Unreadable("this does not say which entry it means", f"Give its {' or '.join(keys)}")
        if named := [item for item in items if name and item.value_of("name") == name]:
            return named[:1], []
        found = [item for item in items if (not name or item.value_of(SERIES) == name) and _lines(item) == lines]
        found = _at(found, when) if when else found
        if len(found) > 1 and not name:
            problem = f"this could mean {_label(found[0])} or {_label(found[1])}"
            raise Unreadable(problem, "Give its name, or its whole time")
        times = [text for text in (was, _during(amendment)) if text]
        if not found and (not times or any(map(self._touches_horizon, times))):
            labels = dict.fromkeys(str(item.value_of(SERIES) or _label(item)) for item in items)
            remedy = spelling_hint(name, labels, "Make it an add") if name else _one_of(list(labels), self.record)
            raise Unreadable(f"there is no such entry to {amendment.value_of(ACTION.key)}", remedy)
        return found, ["name"] if was else ["name", "during"]

    def _is_in_horizon(self, item: Entry) -> bool:
        if arrives := _arrival(item):
            return arrives < self.horizon[1]
        return not (during := _during(item)) or self._touches_horizon(during)

    def _touches_horizon(self, during: str) -> bool:
        hours = min(hours_between(*self.horizon), _WEEK_HOURS) if is_weekly(during) else hours_between(*self.horizon)
        with suppress(ValueError, OverflowError):
            return any(end > 0 and begin < hours for begin, end in entry_spans(during, self.horizon[0], hours))
        return False


def _one_of(labels: list[str], record: Keyed) -> str:
    moving = ", and to move one, give its old time as was" if WAS.key in record.fields else ""
    listed = "; ".join(labels[:_MOST_LISTED]) + "; ..." * (len(labels) > _MOST_LISTED)
    return f"The list has {listed or 'none'}. Give one of those{moving}"


def _at(items: list[Entry], when: str) -> list[Entry]:
    """Those with this very time or, failing that and if it is a whole day, those that begin on it."""
    wanted = _window(when) or when
    times = [(item, _window(_during(item)) or _during(item)) for item in items]
    exact = [item for item, time in times if time == wanted]
    if exact or not is_bare_date(when):
        return exact
    return [item for item, time in times if isinstance(time, tuple) and str(time[0].date()) == when]


def _during(item: Entry) -> str:
    during = item.value_of("during") if isinstance(item.value, dict) else item.value
    return during if isinstance(during, str) else ""


def _window(during: str) -> Window | None:
    with suppress(ValueError, OverflowError):
        return dated_period(during)
    return None


def _arrival(item: Entry) -> datetime | None:
    arrives = item.value_of("arrives")
    return arrives if isinstance(arrives, datetime) and not arrives.tzinfo else None


def _lines(item: Entry) -> frozenset[str]:
    lines = item.value_of("lines")
    names = [line.value for line in lines] if isinstance(lines, list) else [item.value_of("line")]
    return frozenset(name for name in names if isinstance(name, str))


def _identity(item: Entry) -> object:
    name = item.value_of("name")
    return name if isinstance(name, str) else (_lines(item), _window(_during(item)) or _during(item))


def _label(item: Entry) -> str:
    name = item.value_of("name")
    return (
        name
        if isinstance(name, str)
        else " during ".join(filter(None, (" + ".join(sorted(_lines(item))), _during(item))))
    )
