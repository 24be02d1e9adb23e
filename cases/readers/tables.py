"""Gathers the sheets of a workbook, or the files of a CSV folder, into the entries that YAML would give."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping

from cases.blending import DENSITY
from cases.errors import Fault, spelling_hint
from cases.fields import NODE_SECTIONS, RT70
from cases.model import Measures
from cases.plant import ARROW
from cases.quality_units import without_unit
from cases.readers.columns import Cells, Keys, keys_of, rows_of
from cases.readers.grids import Grid, is_notes
from cases.readers.interpreter import duplicate
from cases.readers.quantities import CaseUnits
from cases.readers.rows import in_unit, period_of, record_of, under, value_of
from cases.readers.values import line_name, name_of
from cases.shapes import Named
from cases.sheets import CASE_KEYS, SHEETS, can_vary
from cases.validation.entries import Entry


class Tables:
    """Reads the sheet `case` first, as it names the base that the other sheets may refer to."""

    def __init__(self, grids: Mapping[str, Grid], faults: list[Fault]) -> None:
        self._grids, self._faults = grids, faults
        self._names: list[str] = []
        self._crudes: list[str] = []
        self._below, self._units = Entry({}), CaseUnits(Measures())
        case = grids["case"]
        self.root = Entry({}, case.file, case.sheet and f"sheet {case.sheet}")
        for cells in self._rows("case"):
            self._single_value(cells)

    def complete(self, below: Entry | None, units: CaseUnits) -> None:
        """Adds the other sheets to `root`."""
        self._below, self._units = below or Entry({}), units
        for section in ("properties", "products", "lines"):
            self._records(section)
        self._specs()
        self._indexes()
        self._records("outlets")
        self._premiums()
        self._names = list(dict.fromkeys([*spelt_names(self.root), *spelt_names(self._below)]))
        self._names += [stem for name in self._names if (stem := without_unit(name)[0]) not in self._names]
        self._records("units")
        ports = {line.split(ARROW)[0] for root in (self.root, self._below) for line in root.named("lines")}
        self._records("outputs", ports)
        self._records("modes")
        self._mode_outputs()
        self._assays()
        for section in ("sources", "mixers", "tanks", "equipment"):
            self._records(section)
        self._shares()
        self._cargoes()
        self._rates()
        self._changes([*self._names, *ports])
        self._periods()

    def _rows(self, sheet: str, more_names: Collection[str] = ()) -> Iterator[Cells]:
        if grid := self._grids.get(sheet):
            names = [*self._names, *more_names]
            yield from rows_of(grid, SHEETS[sheet], names, self._is_name, self._units, self._faults)

    def _is_name(self, name: str) -> bool:
        lines = (line for root in (self.root, self._below) for line in root.named("lines"))
        in_base = any(name in self._below.named(section) for section in ("products", *NODE_SECTIONS))
        return in_base or any(name in line.split(ARROW) for line in lines)

    def _single_value(self, cells: Cells) -> None:
        key = cells["key",]
        keys = keys_of(name_of(key.value), CASE_KEYS)
        if keys and ("value",) in cells:
            self._put(keys, value_of(under(key, cells["value",]), CASE_KEYS[".".join(keys)]))
        elif not keys and not is_notes(name_of(key.value)):
            self._fault(key, "this is not a known key", spelling_hint(name_of(key.value), CASE_KEYS))

    def _records(self, section: str, more_names: Collection[str] = ()) -> None:
        for cells in self._rows(section, more_names):
            path: Keys | None
            if section == "lines":
                name = cells.pop(("from",))
                path = section, f"{name_of(name.value)}{ARROW}{name_of(cells.pop(('to',)).value)}"
            elif section in ("outputs", "modes"):
                name, unit = cells.pop(("name",)), self._node(cells.pop(("unit",)), "units")
                path = unit and (*unit, section, name_of(name.value))
            else:
                name = cells.pop(("name",))
                path = section, name_of(name.value)
            if path:
                self._put(path, name.holding(record_of(cells, section, self._crudes)))

    def _mode_outputs(self) -> None:
        for cells in self._rows("mode_outputs"):
            output, mode, unit = cells.pop(("output",)), cells.pop(("mode",)), self._node(cells.pop(("unit",)), "units")
            if path := unit and self._part(unit, "modes", mode):
                self._put((*path, "outputs", name_of(output.value)), output.holding(record_of(cells, "mode_outputs")))

    def _assays(self) -> None:
        rows = list(self._rows("assays"))
        only = self._only_unit_with([cells["cut",] for cells in rows if ("unit",) not in cells])
        for cells in rows:
            crude, cut, named = cells.pop(("crude",)), cells.pop(("cut",)), cells.pop(("unit",), None)
            if unit := self._node(named, "units") if named else only:
                path = (*unit, "assays", name_of(crude.value), name_of(cut.value))
                self._put(path, cut.holding(record_of(cells, "assays")))
        units = (unit for root in (self.root, self._below) for unit in root.named("units").values())
        self._crudes = [crude for unit in units for crude in unit.named("assays")]

    def _only_unit_with(self, cuts: list[Entry]) -> Keys | None:
        """The unit that rows of assays with no unit are about: the one that has the most of their cuts."""
        names = {name_of(cut.value) for cut in cuts}
        outputs = {**_outputs(self._below), **_outputs(self.root)}.values()
        best = Counter(path[:2] for path in outputs if path[-1] in names).most_common(2)
        if len(best) == 1 or (best and best[0][1] > best[1][1]):
            return best[0][0]
        if cuts:
            whose = f"both {best[0][0][1]} and {best[1][0][1]} have" if best else "no unit has"
            self._fault(cuts[0], f"the row names no unit, and {whose} these cuts as outputs", "Fill in the column unit")
        return None

    def _specs(self) -> None:
        for cells in self._rows("specs"):
            prop, begin = cells.pop(("property",)), cells.pop(("from",), None)
            owner = self._owner(cells, "product", prop, "a spec")
            if unit := cells.pop(("unit",), None):
                cells = {keys: in_unit(limit, unit) for keys, limit in cells.items()}
            if not owner:
                continue
            path = (*owner, "spec", name_of(prop.value))
            if begin is None:
                self._put_limits(path, prop, cells)
            for (side,), limit in cells.items() if begin else ():
                self._append((*path, side), limit.holding({"from": begin, "value": limit}))

    def _put_limits(self, path: Keys, prop: Entry, cells: Cells) -> None:
        """One side may be fixed while rows with a start give the other."""
        earlier = self._holder(path, prop).get(path[-1])
        if earlier and earlier.value and all(isinstance(side.value, list) for side in earlier.value.values()):
            for keys, limit in cells.items():
                self._put((*path, *keys), limit)
        else:
            self._put(path, prop.holding(record_of(cells, "specs")))

    def _shares(self) -> None:
        for cells in self._rows("shares"):
            component = cells.pop(("component",))
            if owner := self._owner(cells, "mixer", component, "a share"):
                self._put((*owner, "shares", name_of(component.value)), component.holding(record_of(cells, "shares")))

    def _owner(self, cells: Cells, column: str, place: Entry, what: str) -> Keys | None:
        """Takes this column and the column `line` out of a row, of which one must be filled."""
        node, line = cells.pop((column,), None), cells.pop(("line",), None)
        if node and not line:
            return self._node(node, f"{column}s")
        if line and not node:
            return self._node(line, "lines")
        self._fault(place, f"{what} belongs to one {column} or to one line", "Fill in one of the two columns")
        return None

    def _indexes(self) -> None:
        for cells in self._rows("indexes"):
            point = cells["value",].holding([cells["value",], cells["index",]])
            self._append(("properties", name_of(cells["property",].value), "index"), point)

    def _premiums(self) -> None:
        for cells in self._rows("premiums"):
            prop, outlet = cells.pop(("property",)), self._node(cells.pop(("outlet",)), "outlets")
            if outlet:
                self._put((*outlet, "premiums", name_of(prop.value)), prop.holding(record_of(cells, "premiums")))

    def _cargoes(self) -> None:
        for cells in self._rows("cargoes"):
            if source := self._node(cells.pop(("source",)), "sources"):
                self._append((*source, "cargoes"), cells["name",].holding(record_of(cells, "cargoes", self._crudes)))

    def _rates(self) -> None:
        for cells in self._rows("rates"):
            if source := self._node(cells.pop(("source",)), "sources"):
                self._append((*source, "rate"), cells["from",].holding(record_of(cells, "rates")))

    def _changes(self, names: Collection[str]) -> None:
        for cells in self._rows("changes"):
            field, node = cells.pop(("field",)), self._node(cells.pop(("node",)), *NODE_SECTIONS, "outputs", "lines")
            path = node and self._within(node, cells.pop(("mode",), None), cells.pop(("crude",), None))
            if not node or not path:
                continue
            columns = SHEETS["outputs" if "outputs" in node[2:] else node[0]].columns
            varying = {key: column for key, column in columns.items() if can_vary(column)}
            if keys := keys_of(name_of(field.value), varying, names):
                cells["value",] = under(field, cells["value",])
                self._append((*path, *keys), cells["from",].holding(record_of(cells, "changes")))
            else:
                listed = (f"{key}.NAME" if isinstance(each.shape, Named) else key for key, each in varying.items())
                self._fault(field, "this is not a known field that can change here", f"Give {' or '.join(listed)}")

    def _within(self, node: Keys, mode: Entry | None, crude: Entry | None) -> Keys | None:
        """Where a unit's or an output's values stand for one mode or crude."""
        if not (part := mode or crude):
            return node
        if node[0] != "units" or (crude and (mode or len(node) == 2)):
            self._fault(part, "a mode goes with a unit or its output, and a crude with an output", "Empty this cell")
            return None
        path = self._part(node[:2], "modes" if mode else "assays", part)
        return path and (*path, *node[2 if mode else 3 :])

    def _periods(self) -> None:
        for cells in self._rows("outages"):
            node = self._node(name := cells.pop(("node",)), *NODE_SECTIONS)
            if (row := self._timed(cells, "outages", name)) and node:
                self._append((*node, "outages"), row if len(row.value) > 1 else row.value.get("during", row))
        for cells in self._rows("orders"):
            outlet = self._node(name := cells.pop(("outlet",)), "outlets")
            if (row := self._timed(cells, "orders", name)) and outlet:
                self._append((*outlet, "orders"), row)
        for sheet in ("pins", "quotas"):
            for cells in self._rows(sheet):
                if row := self._timed(cells, sheet, next(iter(cells.values()))):
                    self._append((sheet,), row)

    def _timed(self, cells: Cells, sheet: str, place: Entry) -> Entry | None:
        """A row with its `from` and `to` as `during`."""
        if ("from",) in cells:
            during = period_of(cells)
            place = place if sheet == "quotas" else during
            return place.holding({"during": during, **record_of(cells, sheet)})
        if ("to",) in cells:
            self._fault(cells["to",], "this row has an end and no start", "Fill in from, or empty this cell")
        elif sheet == "quotas" or ("action",) in cells or ("every",) in cells:
            return place.holding(record_of(cells, sheet))
        else:
            self._fault(place, "this row has no from", "Fill it in, or remove the row")
        return None

    def _part(self, unit: Keys, key: str, name: Entry) -> Keys | None:
        """Where a mode or an assay of a unit is defined, here or in the base."""
        units = (root.named("units").get(unit[1]) for root in (self.root, self._below))
        known, text = [part for each in units if each for part in each.named(key)], name_of(name.value)
        if text in known:
            return (*unit, key, text)
        self._fault(
            name, f"none of the {key} of {unit[1]} has this name", spelling_hint(text, known, f"Add it to {key}")
        )
        return None

    def _node(self, name: Entry, *sections: str) -> Keys | None:
        """Where the thing that a cell names is defined, here or in the base."""
        if name.flaw:
            self._faults.append(name.flaw.at(name.where(), None))
            return None
        text = name_of(name.value)
        line = line_name(text)
        known: list[str] = []
        for root in (self.root, self._below):
            for section in sections:
                found = _outputs(root) if section == "outputs" else root.named(section)
                if section == "lines" and line in found:
                    return section, line
                if text in found:
                    return _outputs(root)[text] if section == "outputs" else (section, text)
                known += found
        what = " or ".join(sections)
        self._fault(name, f"none of the {what} has this name", spelling_hint(text, known, "Add it to the case"))
        return None

    def _put(self, path: Keys, entry: Entry) -> bool:
        holder = self._holder(path, entry)
        if path[-1] in holder:
            self._faults.append(duplicate(path[-1], holder[path[-1]], entry))
        return holder.setdefault(path[-1], entry) is entry

    def _append(self, path: Keys, entry: Entry) -> None:
        listed = self._holder(path, entry).setdefault(path[-1], entry.holding([]))
        if isinstance(listed.value, list):
            listed.value.append(entry)
            return
        problem = f"{path[-1]} is given both here and by the rows from {entry.where()}"
        start = "Give this row a from too" if "spec" in path[2:3] else "Empty this cell"
        self._fault(listed, problem, f"{start}, or remove those rows")
        listed.value = [entry]

    def _holder(self, path: Keys, entry: Entry) -> dict[str, Entry]:
        holder: dict[str, Entry] = self.root.value
        for key in path[:-1]:
            holder = holder.setdefault(key, entry.holding({})).value
        return holder

    def _fault(self, entry: Entry, problem: str, remedy: str) -> None:
        self._faults.append(Fault(entry.where(), entry.value, problem, remedy))


def spelt_names(root: Entry) -> Iterator[str]:
    """The properties that a heading may name, as they are spelt outside headings."""
    for section in ("products", "lines"):
        yield from (name for holder in root.named(section).values() for name in holder.named("spec"))
    yield from root.named("properties")
    yield from (name for outlet in root.named("outlets").values() for name in outlet.named("premiums"))
    if rt70 := root.named("rt70"):
        yield from (name_of(rt70[key].value) if key in rt70 else name for key, name in RT70.defaults.items())
    yield DENSITY
    for section in ("sources", "tanks"):
        yield from (name for node in root.named(section).values() for name in node.named("quality"))
    for source in root.named("sources").values():
        if (cargoes := source.child("cargoes")) and isinstance(cargoes.value, list):
            yield from (name for cargo in cargoes.value for name in cargo.named("quality"))


def _outputs(root: Entry) -> dict[str, Keys]:
    units = root.named("units").items()
    return {f"{u}.{label}": ("units", u, "outputs", label) for u, unit in units for label in unit.named("outputs")}
