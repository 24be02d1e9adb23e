"""How the fields of a case are laid out as tables: the sheets of a workbook, or the files of a CSV folder."""

from attrs import evolve, frozen

from cases import fields
from cases.shapes import Field, Keyed, LineName, Listed, Moment, Named, Period, Text, Varying
from cases.units import RATE

NONE = "none"
"""What a cell holds for a list with no entries. An empty cell states nothing."""
SEPARATOR = ";"
ON_SPEC = "on spec"
"""What the cell `margins` holds for a mixer that must meet the spec, with no margin."""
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


def can_vary(field: Field) -> bool:
    """Whether a column's values may be given in steps."""
    return isinstance(field.shape.item if isinstance(field.shape, Named) else field.shape, Varying)


def fits_one_cell(field: Field) -> bool:
    """Whether a mapping may also stand in one column, as `light: 0.4; heavy: 0.6`."""
    return isinstance(field.shape, Named) and (field.shape.mixture or field.key == "margins")


def _key(key: str, note: str) -> Field:
    return Field(key, Text(), note, required=True)


def _flat(record: Keyed, *elsewhere: str) -> tuple[Field, ...]:
    """A record's fields as columns, less those that have a sheet of their own."""
    columns: list[Field] = []
    for key, field in record.fields.items():
        if isinstance(field.shape, Keyed):
            columns += [evolve(inner, key=f"{key}.{inner.key}", required=False) for inner in _flat(field.shape)]
        elif key not in elsewhere:
            columns.append(field)
    return tuple(columns)


_NAME = (_key("name", "Its name."),)
_FROM = Field("from", Period(), "The start; or, with no end, that whole day.")
END = Field("to", Moment(), "The end, with its time of day. To include 10 March, give 11 March 00:00.")
_STEP = Field("from", Moment(), "When the value starts to hold.", required=True)
_UNIT = _key("unit", "The unit.")
_AMENDS = (fields.ACTION, fields.WAS)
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
            (
                *_flat(fields.LIMITS),
                Field("unit", Text(), "The unit of min and max. The property's, if empty."),
                Field("from", Moment(), "For a limit that changes, when this row starts to hold."),
            ),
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
        Sheet("units", "One row per process unit.", _NAME, _flat(fields.UNIT, "outputs", "assays", "modes")),
        Sheet("outputs", "One row per output of a unit.", (_UNIT, *_NAME), _flat(fields.OUTPUT)),
        Sheet(
            "assays",
            "One row per crude and cut. A cut that a crude has no row for has a yield of 0.",
            (
                Field("unit", Text(), "The unit. It may be empty if only one has these cuts."),
                _key("crude", "The crude."),
                _key("cut", "An output of the unit."),
            ),
            _flat(fields.CUT),
        ),
        Sheet("modes", "One row per mode of a unit.", (_UNIT, *_NAME), _flat(fields.MODE, "outputs")),
        Sheet(
            "mode_outputs",
            "One row per output whose yield or quality depends on its unit's mode.",
            (_UNIT, _key("mode", "The mode."), _key("output", "The output.")),
            _flat(fields.CUT),
        ),
        Sheet("mixers", "One row per header or blender.", _NAME, _flat(fields.MIXER, "shares")),
        Sheet(
            "shares",
            "One row per limited component, of a mixer or of a line out of one.",
            (
                Field("mixer", Text(), "The mixer whose limit this is. Give this or line."),
                Field("line", LineName(), "The line, as FROM -> TO, while whose use the limit holds."),
                _key("component", "The product of a tank that feeds the mixer, or else the feeding port."),
            ),
            _flat(fields.SHARE),
        ),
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
            _flat(fields.LINE, "spec", "shares"),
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
        Sheet("outages", "One row per outage.", (_key("node", "The node that is down."),), (_FROM, END, *_AMENDS)),
        Sheet(
            "changes",
            "Prices, qualities, yields and limits on rates that change over time.",
            (
                _key("node", "A node, UNIT.OUTPUT, or a line as FROM -> TO."),
                _key("field", "price, min_rate, max_rate, yield, quality.PROPERTY or yield_by_feed.PORT."),
            ),
            (
                _STEP,
                Field("value", fields.SIGNED, "The value until the next row for this field.", required=True),
                Field("mode", Text(), "The mode whose value this is, if it is one's."),
                Field("crude", Text(), "The crude whose assay has this value, if it is one's."),
            ),
        ),
        Sheet(
            "pins",
            "Decisions already taken.",
            (fields.PIN.fields["line"],),
            (_FROM, END, fields.PIN.fields["volume"], *_AMENDS),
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
