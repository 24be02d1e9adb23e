"""Gathers the sheets of a workbook, or the files of a CSV folder, into the entries that YAML would give."""

from collections.abc import Iterator, Mapping

from attrs import evolve

from cases.blending import DENSITY
from cases.errors import Fault, spelling_hint
from cases.fields import NODE_SECTIONS, RT70
from cases.model import Measures
from cases.plant import ARROW
from cases.quality_units import without_unit
from cases.readers.bodies import one_unit
from cases.readers.columns import Cells, Keys, keys_of, rows_of
from cases.readers.grids import Grid, heading, is_notes
from cases.readers.interpreter import duplicate
from cases.readers.lists import listed
from cases.readers.quantities import CaseUnits
from cases.readers.values import line_name, name_of
from cases.shapes import Field, Listed
from cases.sheets import CASE_KEYS, SHEETS
from cases.validation.entries import Entry


class Tables:
    """Reads the sheet `case` first, as it names the base that the other sheets may refer to."""

    def __init__(self, grids: Mapping[str, Grid], faults: list[Fault]) -> None:
        self._grids, self._faults = grids, faults
        self._names: list[str] = []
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
        for section in ("sources", "units", "mixers", "tanks", "equipment"):
            self._records(section)
        self._cargoes()
        self._names += {line.split(ARROW)[0] for root in (self.root, self._below) for line in children(root, "lines")}
        self._records("outputs")
        self._steps()
        self._periods()
        self._quotas()

    def _rows(self, sheet: str) -> Iterator[Cells]:
        if grid := self._grids.get(sheet):
            yield from rows_of(grid, SHEETS[sheet], self._names, self._is_name, self._units, self._faults)

    def _is_name(self, name: str) -> bool:
        lines = (line for root in (self.root, self._below) for line in children(root, "lines"))
        in_base = any(name in children(self._below, section) for section in ("products", *NODE_SECTIONS))
        return in_base or any(name in line.split(ARROW) for line in lines)

    def _single_value(self, cells: Cells) -> None:
        key = cells["key",]
        keys = keys_of(name_of(key.value), CASE_KEYS)
        if keys and ("value",) in cells:
            self._put(keys, _split(_under(key, cells["value",]), CASE_KEYS[".".join(keys)]))
        elif not keys and not is_notes(name_of(key.value)):
            self._fault(key, "this is not a known key", spelling_hint(name_of(key.value), CASE_KEYS))

    def _records(self, section: str) -> None:
        columns = SHEETS[section].columns
        for cells in self._rows(section):
            path: Keys | None
            if section == "lines":
                name = cells.pop(("from",))
                path = section, f"{name_of(name.value)}{ARROW}{name_of(cells.pop(('to',)).value)}"
            elif section == "outputs":
                name, unit = cells.pop(("name",)), self._node(cells.pop(("unit",)), "units")
                path = unit and (*unit, "outputs", name_of(name.value))
            else:
                name = cells.pop(("name",))
                path = section, name_of(name.value)
            if path and self._put(path, name.holding({})):
                for keys, entry in cells.items():
                    self._put((*path, *keys), _split(entry, columns.get(".".join(keys))))

    def _specs(self) -> None:
        for cells in self._rows("specs"):
            prop, product, line = cells.pop(("property",)), cells.pop(("product",), None), cells.pop(("line",), None)
            owner = None
            if product and not line:
                owner = self._node(product, "products")
            elif line and not product:
                owner = self._node(line if line.flaw else line.holding(line_name(line.value)), "lines")
            else:
                self._fault(prop, "a spec belongs to one product or to one line", "Fill in one of the two columns")
            if unit := cells.pop(("unit",), None):
                cells = {keys: _in_unit(limit, unit) for keys, limit in cells.items()}
            if owner:
                self._put((*owner, "spec", name_of(prop.value)), prop.holding(_record(cells)))

    def _indexes(self) -> None:
        for cells in self._rows("indexes"):
            point = cells["value",].holding([cells["value",], cells["index",]])
            self._append(("properties", name_of(cells["property",].value), "index"), point)

    def _premiums(self) -> None:
        for cells in self._rows("premiums"):
            prop, outlet = cells.pop(("property",)), self._node(cells.pop(("outlet",)), "outlets")
            if outlet:
                self._put((*outlet, "premiums", name_of(prop.value)), prop.holding(_record(cells)))

    def _cargoes(self) -> None:
        for cells in self._rows("cargoes"):
            if source := self._node(cells.pop(("source",)), "sources"):
                self._append((*source, "cargoes"), cells["name",].holding(_nested(cells, "cargoes")))

    def _quotas(self) -> None:
        for cells in self._rows("quotas"):
            if ("to",) in cells and ("from",) not in cells:
                self._fault(cells["to",], "this row has an end and no start", "Fill in from, or empty this cell")
                continue
            during = {"during": _during(cells)} if ("from",) in cells else {}
            self._append(("quotas",), cells["lines",].holding(during | _nested(cells, "quotas")))

    def _steps(self) -> None:
        for cells in self._rows("rates"):
            if source := self._node(cells.pop(("source",)), "sources"):
                self._append((*source, "rate"), cells["from",].holding(_record(cells)))
        for cells in self._rows("changes"):
            field, node = cells.pop(("field",)), self._node(cells.pop(("node",)), "sources", "outlets", "outputs")
            if node:
                columns = SHEETS["outputs" if node[0] == "units" else node[0]].columns
                if keys := keys_of(name_of(field.value), columns, self._names):
                    cells["value",] = _under(field, cells["value",])
                    self._append((*node, *keys), cells["from",].holding(_record(cells)))
                else:
                    self._fault(field, "this is not a known field", f"Give {SHEETS['changes'].keys[1].note}")

    def _periods(self) -> None:
        for cells in self._rows("outages"):
            if node := self._node(cells["node",], *NODE_SECTIONS):
                self._append((*node, "outages"), _during(cells))
        for cells in self._rows("orders"):
            if outlet := self._node(cells.pop(("outlet",)), "outlets"):
                during = _during(cells)
                self._append((*outlet, "orders"), during.holding({"during": during, **_record(cells)}))
        for cells in self._rows("pins"):
            during = _during(cells)
            self._append(("pins",), during.holding({"during": during, **_record(cells)}))

    def _node(self, name: Entry, *sections: str) -> Keys | None:
        """Where the thing that a cell names is defined, here or in the base."""
        if name.flaw:
            self._faults.append(name.flaw.at(name.where(), None))
            return None
        text = name_of(name.value)
        known: list[str] = []
        for root in (self.root, self._below):
            for section in sections:
                found = _outputs(root) if section == "outputs" else children(root, section)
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
        self._fault(listed, problem, "Empty this cell, or remove those rows")
        listed.value = [entry]

    def _holder(self, path: Keys, entry: Entry) -> dict[str, Entry]:
        holder: dict[str, Entry] = self.root.value
        for key in path[:-1]:
            holder = holder.setdefault(key, entry.holding({})).value
        return holder

    def _fault(self, entry: Entry, problem: str, remedy: str) -> None:
        self._faults.append(Fault(entry.where(), entry.value, problem, remedy))


def children(entry: Entry, key: str) -> dict[str, Entry]:
    child = entry.child(key)
    return child.value if child and isinstance(child.value, dict) else {}


def spelt_names(root: Entry) -> Iterator[str]:
    """The properties that a heading may name, as they are spelt outside headings."""
    for section in ("products", "lines"):
        yield from (name for holder in children(root, section).values() for name in children(holder, "spec"))
    yield from children(root, "properties")
    yield from (name for outlet in children(root, "outlets").values() for name in children(outlet, "premiums"))
    if rt70 := children(root, "rt70"):
        yield from (name_of(rt70[key].value) if key in rt70 else name for key, name in RT70.defaults.items())
    yield DENSITY
    for section in ("sources", "tanks"):
        yield from (name for node in children(root, section).values() for name in children(node, "quality"))
    for source in children(root, "sources").values():
        if (cargoes := source.child("cargoes")) and isinstance(cargoes.value, list):
            yield from (name for cargo in cargoes.value for name in children(cargo, "quality"))


def _outputs(root: Entry) -> dict[str, Keys]:
    units = children(root, "units").items()
    return {f"{u}.{label}": ("units", u, "outputs", label) for u, unit in units for label in children(unit, "outputs")}


def _record(cells: Cells) -> dict[str, Entry]:
    return {keys[0]: entry for keys, entry in cells.items()}


def _nested(cells: Cells, sheet: str) -> dict[str, Entry]:
    """A row as a record that may hold lists and mappings."""
    record: dict[str, Entry] = {}
    for (key, *inner), entry in cells.items():
        if inner:
            record.setdefault(key, entry.holding({})).value[inner[0]] = entry
        else:
            record[key] = _split(entry, SHEETS[sheet].columns[key])
    return record


def _during(cells: Cells) -> Entry:
    """Takes the columns `from` and `to` out of a row, as one period."""
    begin, end = cells.pop(("from",)), cells.pop(("to",), None)
    if end is None:
        return begin
    return end if end.flaw else begin.holding((begin.value, end.value))


def _split(entry: Entry, field: Field | None) -> Entry:
    return listed(entry, field.shape) if field and isinstance(field.shape, Listed) and not entry.flaw else entry


def _in_unit(limit: Entry, unit: Entry) -> Entry:
    """A limit with the unit that its row names."""
    return evolve(limit, unit=one_unit(limit.unit, name_of(unit.value)), flaw=limit.flaw or unit.flaw)


def _under(label: Entry, entry: Entry) -> Entry:
    """A value with the unit that its row's label names, as `step (min)` does."""
    return evolve(entry, unit=heading(label.value)[1] or entry.unit)
