"""How the fields of a case are laid out as tables: the sheets of a workbook, or the files of a CSV folder."""

from attrs import evolve, frozen

from cases import fields
from cases.shapes import Field, LineName, Listed, Moment, Named, Period, Record, Text
from cases.units import RATE

NONE = "none"
"""What a cell holds for a list with no entries. An empty cell states nothing."""
SEPARATOR = ";"
JOINER = " + "
"""What joins the parts of one entry in a list of lists, such as the lines of one user."""


@frozen
class Sheet:
    """A table. Its `keys` say what a row is about. A column that holds a mapping repeats, as `quality.octane`."""

    name: str
    note: str
    keys: tuple[Field, ...]
    values: tuple[Field, ...]

    @property
    def columns(self) -> dict[str, Field]:
        return {field.key: field for field in (*self.keys, *self.values)}


def _key(key: str, note: str) -> Field:
    return Field(key, Text(), note, required=True)


def _flat(record: Record, *elsewhere: str) -> tuple[Field, ...]:
    """A record's fields as columns, less those that have a sheet of their own."""
    columns: list[Field] = []
    for key, field in record.fields.items():
        if isinstance(field.shape, Record):
            columns += [evolve(inner, key=f"{key}.{inner.key}", required=False) for inner in _flat(field.shape)]
        elif key not in elsewhere:
            columns.append(field)
    return tuple(columns)


_NAME = (_key("name", "Its name."),)
_FROM = Field("from", Period(), "The start; or, with no end, that whole day.", required=True)
END = Field("to", Moment(), "The end, with its time of day. To include 10 March, give 11 March 00:00.")
_STEP = Field("from", Moment(), "When the value starts to hold.", required=True)
_RATE = Field("value", fields.SIZE, "The rate until the source's next row.", RATE, required=True)

CASE_KEYS = {field.key: field for field in _flat(fields.FILE, "pins", "quotas") if not isinstance(field.shape, Named)}
"""The rows of the sheet `case`."""

SHEETS = {
    sheet.name: sheet
    for sheet in (
        Sheet(
            "case",
            "The horizon and other single values, one to a row.",
            (_key("key", "The value's name."),),
            (Field("value", Text(label=True), "The value."),),
        ),
        Sheet("products", "One row per product.", _NAME, _flat(fields.PRODUCT, "spec")),
        Sheet(
            "specs",
            "One row per limited property, of a product or of a line.",
            (
                Field("product", Text(), "The product whose spec this is. Give this or line."),
                Field("line", LineName(), "The line whose spec this is, as FROM -> TO."),
                _key("property", "The property."),
            ),
            (*_flat(fields.LIMITS), Field("unit", Text(), "The unit of min and max. The property's, if empty.")),
        ),
        Sheet(
            "sources",
            "One row per source.",
            _NAME,
            (
                *_flat(fields.SOURCE, "cargoes"),
                Field(
                    "cargoes", Listed(fields.CARGO), f"{NONE}, if no cargo is due. Cargoes have a sheet of their own."
                ),
            ),
        ),
        Sheet("units", "One row per process unit.", _NAME, _flat(fields.UNIT, "outputs")),
        Sheet("outputs", "One row per output of a unit.", (_key("unit", "The unit."), *_NAME), _flat(fields.OUTPUT)),
        Sheet("mixers", "One row per header or blender.", _NAME, _flat(fields.MIXER)),
        Sheet("tanks", "One row per tank.", _NAME, _flat(fields.TANK)),
        Sheet(
            "outlets",
            "One row per outlet.",
            _NAME,
            (
                *_flat(fields.OUTLET, "orders", "premiums"),
                Field(
                    "orders", Listed(fields.ORDER), f"{NONE}, if it takes nothing. Orders have a sheet of their own."
                ),
            ),
        ),
        Sheet(
            "lines",
            "One row per line.",
            (_key("from", "A source, mixer or tank, or UNIT.OUTPUT."), _key("to", "A unit, mixer, tank or outlet.")),
            _flat(fields.LINE, "spec"),
        ),
        Sheet("rates", "Source rates that change over time.", (_key("source", "The source."),), (_STEP, _RATE)),
        Sheet(
            "cargoes",
            "One row per cargo. A source's cargoes unload in the order of their rows.",
            (_key("source", "The source."), fields.CARGO.fields["name"]),
            _flat(fields.CARGO, "name"),
        ),
        Sheet(
            "orders",
            "One row per order.",
            (_key("outlet", "The outlet."),),
            (_FROM, END, *_flat(fields.ORDER, "during")),
        ),
        Sheet("outages", "One row per outage.", (_key("node", "The node that is down."),), (_FROM, END)),
        Sheet(
            "changes",
            "Prices, qualities and yields that change over time.",
            (
                _key("node", "A source, an outlet, or UNIT.OUTPUT."),
                _key("field", "price, yield, quality.PROPERTY or yield_by_feed.PORT."),
            ),
            (_STEP, Field("value", fields.SIGNED, "The value until the next row for this field.", required=True)),
        ),
        Sheet(
            "pins",
            "Decisions already taken.",
            (fields.PIN.fields["line"],),
            (_FROM, END, fields.PIN.fields["volume"]),
        ),
        Sheet(
            "equipment",
            f"One row per berth or the like. Put {SEPARATOR} between its users, and{JOINER}between the parts of one.",
            _NAME,
            _flat(fields.EQUIPMENT),
        ),
        Sheet(
            "quotas",
            f"One row per limit on what some lines carry. Put {SEPARATOR} between the lines.",
            (fields.QUOTA.fields["lines"],),
            (
                Field("from", Period(), "The start; or, with no end, that whole day. The whole horizon, if empty."),
                END,
                *_flat(fields.QUOTA, "lines", "during"),
            ),
        ),
        Sheet(
            "premiums",
            "One row per property that an outlet's price depends on.",
            (_key("outlet", "The outlet."), _key("property", "The property.")),
            _flat(fields.PREMIUM),
        ),
        Sheet(
            "properties",
            "Properties that have a unit, or do not blend by volume.",
            _NAME,
            _flat(fields.PROPERTY, "index"),
        ),
        Sheet(
            "indexes",
            "The blending index tables, one point to a row.",
            (_key("property", "The property."),),
            (
                Field("value", fields.SIGNED, "The property's value.", required=True),
                Field("index", fields.SIGNED, "Its index, which blends linearly.", required=True),
            ),
        ),
    )
}
