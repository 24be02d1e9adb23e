"""The one definition of a case's fields, behind the readers, the writers, the JSON Schema and the reference."""

from cases import model
from cases.measures import RATE_HOURS, TONNE, VOLUME_UNITS
from cases.shapes import (
    Amendment,
    Field,
    Flag,
    Keyed,
    LineName,
    Listed,
    Moment,
    Named,
    Number,
    Period,
    Text,
    Varying,
    record,
)
from cases.units import HOURS, MONEY, PER_HOUR, PER_VOLUME, RATE, VOLUME, rate_named, volume_named

FORMAT = 1
SPARE = "x-"
"""How a top-level key starts that is not read, such as one that holds YAML anchors."""

SIZE = Number()
SIGNED = Number(signed=True)
QUALITY = Number(signed=True, quality=True)
DURATION = Number(duration=True)
FRACTION = Number(fraction=True)
CALENDAR = Listed(Period(), lone=True)

ADD, CHANGE, CANCEL = "add", "change", "cancel"
ACTION = Field(
    "action", Text((ADD, CHANGE, CANCEL)), "If given, it amends the base's list and keeps the rest.", file_only=True
)
WAS = Field("was", Period(), "For a change that moves it, its time or its day in the base.", file_only=True)
_AMENDMENT = record(Amendment, Field("during", Period(), "The calendar entry.", file_only=True), ACTION, WAS)
_DOWNTIME = Listed(Period(), lone=True, amendment=_AMENDMENT)


def is_whole(total: float) -> bool:
    """Whether the fractions of a mixture add up to 1, as nearly as four decimals can."""
    return abs(total - 1) < 5e-4


def _varying(number: Number) -> Varying:
    step = record(
        model.Step,
        Field("from", Moment(), "When the value starts to hold.", required=True),
        Field("value", number, "The value until the next step.", required=True),
    )
    return Varying(number, Listed(step))


_VARYING_SIGNED = _varying(SIGNED)
_VARYING_QUALITIES = Named(_varying(QUALITY), by_property=True)
_QUALITIES = Named(QUALITY, by_property=True)
_YIELD = _varying(FRACTION)
_VARYING_SIZE = _varying(SIZE)
_CRUDES = Named(FRACTION, mixture=True)
_NAME_OR_NAMES = Listed(Text(), lone=True, keeps_lone=True)
_OUTAGES = Field("outages", _DOWNTIME, "When the node is down.")
_SPLIT = Field("split", Flag(), "Whether it may feed several lines at once.")
_INTAKE = (
    Field("min_rate", _VARYING_SIZE, "Least total intake. It lapses in an outage.", RATE),
    Field("max_rate", _VARYING_SIZE, "Greatest total intake.", RATE),
    Field("optional", Flag(), "Whether min_rate lapses while no line into the node is in use."),
    Field("cost", SIGNED, "Cost of what it receives.", PER_VOLUME),
    Field("merge", Flag(), "Whether it may draw from several tanks at once. A mixer always may."),
    _OUTAGES,
)

LIMITS = record(
    model.Limits,
    Field("min", _varying(QUALITY), "Lowest value allowed."),
    Field("max", _varying(QUALITY), "Highest value allowed."),
)
_SPEC = Named(LIMITS, by_property=True)
SHARE = record(
    model.Share,
    Field("min", FRACTION, "The component's least share of the mixer's intake: 0.05 for 5%.", "fraction"),
    Field("max", FRACTION, "Its greatest share.", "fraction"),
)
SAFE = record(
    model.Safe,
    Field("min", SIZE, "The least stock to keep, heels included.", VOLUME),
    Field("max", SIZE, "The most stock to keep.", VOLUME),
    Field("cost", SIZE, "Cost of each day's deepest fall below min, and highest rise above max.", PER_VOLUME, True),
    Field("paid_below", SIZE, "The deepest fall on the first day before the start. It is not charged again.", VOLUME),
    Field("paid_above", SIZE, "The highest rise on the first day before the start. It is not charged again.", VOLUME),
)
PROPERTY = record(
    model.Property,
    Field("basis", Text(("volume", "mass")), "What weights the blend. mass needs a density in every stream."),
    Field("exponent", Number(positive=True), "The property blends on this power of its value."),
    Field("index", Listed(Listed(QUALITY, 2)), "An increasing table of [value, index]; the index blends linearly."),
    Field("unit", Text(), "The unit of its values, such as ppm. Those that name another are converted to it."),
)
RT70 = record(
    model.Rt70,
    Field("a", Listed(SIGNED, 3), "The three coefficients of the RON equation.", required=True),
    Field("b", Listed(SIGNED, 3), "The three coefficients of the MON equation.", required=True),
    Field("ron", Text(), "The case's name for research octane."),
    Field("mon", Text(), "The case's name for motor octane."),
    Field("aki", Text(), "The case's name for the anti-knock index, (RON + MON)/2."),
    Field("olefins", Text(), "The case's name for olefins, in vol%."),
    Field("aromatics", Text(), "The case's name for aromatics, in vol%."),
)
PRODUCT = record(
    model.Product,
    Field("spec", _SPEC, "Limits per property, on what ships and on what its tanks hold at the end."),
    Field("settle", DURATION, "How long a tank waits after a receipt.", HOURS),
    Field("analysis", DURATION, "How long the lab then takes, from when it is open.", HOURS),
    Field("final_stock", SIZE, "The least that its tanks together hold at the end, heels included.", VOLUME),
    Field("stock_value", SIGNED, "Value of stock gained over the horizon.", PER_VOLUME),
    Field("safe", SAFE, "The stock for its tanks together to keep to, at a price."),
    Field("density", Number(positive=True), "In kg/m³ or t/m³, to convert between tonnes and volumes."),
)
_DUE = Field("due", Moment(), "When its laytime ends.")
_DEMURRAGE = Field("demurrage", SIZE, "Cost from due until its last transfer ends.", PER_HOUR)
LINES = Listed(Text(or_line=True), lone=True)
CARGO = record(
    model.Cargo,
    Field("name", Text(), "What a schedule calls it.", required=True),
    Field("arrives", Moment(), "When it may start to unload, once the one listed before it has ended.", required=True),
    Field("volume", Number(positive=True), "What it unloads, in one stretch.", VOLUME, required=True),
    Field("quality", _QUALITIES, "Its value of each property that differs from its source's."),
    Field("price", SIGNED, "Its price. Its source's, if not given.", PER_VOLUME),
    Field("to", Listed(Text(), lone=True), "The nodes that may take it. All that its source feeds, if not given."),
    _DUE,
    _DEMURRAGE,
    Field("under_way", Flag(), "Whether it is unloading at the start, and so must go on. volume is what is left."),
    Field("crudes", _CRUDES, "Each crude's share of it, or one crude's name. Its source's, if not given.", "fraction"),
    ACTION,
)
SOURCE = record(
    model.Source,
    Field("rate", _VARYING_SIZE, "A flow that must be taken. Give this or max_rate.", RATE),
    Field("max_rate", _VARYING_SIZE, "The most that may be bought.", RATE),
    Field("price", _VARYING_SIGNED, "Price of what is taken.", PER_VOLUME),
    Field("quality", _VARYING_QUALITIES, "The stream's value of each property."),
    _SPLIT,
    _OUTAGES,
    Field("cargoes", Listed(CARGO), "If given, it gives only these, in turn. Needs max_rate."),
    Field("crudes", _CRUDES, "Each crude's share of the stream, or one crude's name.", "fraction"),
)
OUTPUT = record(
    model.Output,
    Field(
        "yield", _YIELD, "Share of the unit's intake: 0.35 for 35%. Needed unless assays or modes give it.", "fraction"
    ),
    Field("yield_by_feed", Named(_YIELD), "Per feeding port, a yield that replaces the usual one.", "fraction"),
    Field("quality", _VARYING_QUALITIES, "The stream's value of each property, unless an assay or mode gives it."),
    _SPLIT,
)
CUT = record(
    model.Cut,
    Field("yield", _YIELD, "The output's share of the intake: 0.35 for 35%.", "fraction"),
    Field("quality", _VARYING_QUALITIES, "The output's value of each property. Its own, where not given."),
)
MODE = record(
    model.Mode,
    Field("min_rate", _VARYING_SIZE, "Least total intake in this mode. The unit's, if not given.", RATE),
    Field("max_rate", _VARYING_SIZE, "Greatest total intake in this mode. The unit's, if not given.", RATE),
    Field("cost", SIGNED, "Cost of what it receives in this mode. The unit's, if not given.", PER_VOLUME),
    Field("min_run", DURATION, "The least time from its first feed to the end of its last, before a change.", HOURS),
    Field("outputs", Named(CUT), "Per output, the yield and quality that replace its own in this mode."),
)
_IDLE_SINCE = Field("idle_since", Moment(), "When its lines were last in use. Long ago, if not given.")
UNIT = record(
    model.Unit,
    *_INTAKE,
    Field("outputs", Named(OUTPUT), "Its products. Lines leave from UNIT.OUTPUT."),
    Field("assays", Named(Named(CUT)), "Per crude and output, the cut. An output that is left out has a yield of 0."),
    Field("modes", Named(MODE), "The ways in which it can run, one at a time. Give this or assays, not both."),
    Field("mode", Text(), "Its mode at the start. Any, if not given."),
    Field("changeover", DURATION, "How long all its lines are idle before a change of mode.", HOURS),
    Field("changeover_cost", SIZE, "Cost of each change of mode.", MONEY),
    Field("mode_since", Moment(), "When its mode at the start began, if that must still last its min_run."),
    _IDLE_SINCE,
)
MIXER = record(
    model.Mixer,
    *_INTAKE,
    _SPLIT,
    Field("fixed_recipe", Flag(), "Whether each component keeps one share throughout each blend."),
    Field("shares", Named(SHARE), "Limits per component: the product of a feeding tank, or else the feeding port."),
    Field(
        "margins",
        Named(Number(quality=True), by_property=True),
        "If given, all that it sends meets its destination's spec, and each listed property's limits by this much.",
    ),
)
TANK = record(
    model.Tank,
    Field("product", Text(), "The product that it holds. For a swing tank, its service at the start."),
    Field("capacity", SIZE, "The most that it holds.", VOLUME, required=True),
    Field("heel", SIZE, "The least that it holds.", VOLUME),
    Field("volume", SIZE, "What it holds at the start, heel included. The heel, if not given.", VOLUME),
    Field("quality", _QUALITIES, "Its contents' value of each property at the start."),
    Field("last_receipt", Moment(), "When its last receipt ended. Long ago, if not given."),
    Field("switch_cost", SIZE, "Cost of ending a run on any of its lines.", MONEY),
    _SPLIT,
    *_INTAKE,
    Field("safe", SAFE, "The stock to keep to, at a price."),
    Field("crudes", _CRUDES, "Each crude's share of its contents at the start, or one crude's name.", "fraction"),
    Field("products", Listed(Text(), lone=True), "For a swing tank, all the products that it may serve."),
    Field("change_below", SIZE, "The most that it holds as its service changes. The heel, if not given.", VOLUME),
    Field("changeover", DURATION, "How long all its lines are idle before a change of service.", HOURS),
    Field("changeover_cost", SIZE, "Cost of each change of service.", MONEY),
    _IDLE_SINCE,
    Field("from_empty", Flag(), "Whether it was empty and has yet to reach its heel, so that any low volume is true."),
)
ORDER = record(
    model.Order,
    Field("during", Period(dated=True), "The window: a whole day, or from one time to another.", required=True),
    Field("min", SIZE, "The least to deliver.", VOLUME),
    Field("max", SIZE, "The most to deliver.", VOLUME),
    Field("shortfall_cost", SIZE, "Cost of delivering less than min, which it makes soft.", PER_VOLUME),
    Field("name", Text(), "What a schedule calls it. Orders may overlap if they have names."),
    Field("price", SIGNED, "Its price. Its outlet's, if not given.", PER_VOLUME),
    Field("unbroken", Flag(), "Whether it is served in one stretch, as a ship is."),
    _DUE,
    _DEMURRAGE,
    Field("under_way", Flag(), "Whether an unbroken order is loading at the start: it goes on then, or never."),
    Field("left", Flag(), "Whether its ship has left. It takes nothing, but its window still keeps the outlet open."),
    Field(
        "every",
        Listed(Text(), lone=True),
        "The days on which it repeats: day, or weekdays such as Mon-Fri. during is then its hours or its first window.",
        file_only=True,
    ),
    Field("last_day", Moment(), "The last day on which it repeats. To the end, if not given.", file_only=True),
    ACTION,
    WAS,
)
PREMIUM = record(
    model.Premium,
    Field("per_unit", SIGNED, "Gain for each unit above base. A negative one prices giveaway.", PER_VOLUME, True),
    Field("base", QUALITY, "The value that earns nothing extra."),
)
SURCHARGE = record(
    model.Surcharge,
    Field("cost", SIGNED, "Extra cost of what is delivered in peak hours.", PER_VOLUME, required=True),
    Field("during", CALENDAR, "The peak hours.", required=True),
)
OUTLET = record(
    model.Outlet,
    Field("product", Text(), "The product whose spec it demands."),
    Field("price", _VARYING_SIGNED, "Price of what is delivered.", PER_VOLUME),
    Field("open", CALENDAR, "When it accepts product. Always, if not given."),
    Field("orders", Listed(ORDER), "If given, it accepts product only during an order. An empty list takes nothing."),
    Field("surcharge", SURCHARGE, "A tariff for peak hours."),
    Field(
        "premiums", Named(PREMIUM, by_property=True), "Price by quality, per property that blends plainly by volume."
    ),
    *_INTAKE,
)
_PIECES = Listed(Text(), lone=True)
OPEN_TRANSFER = record(
    model.OpenTransfer,
    Field("rate", SIZE, "Its rate. A transfer from the start at this rate is the rest of it.", RATE, required=True),
    Field("beside_ship", _PIECES, "The equipment on which it has overlapped a ship of its user."),
    Field("needs_ship", _PIECES, "The equipment on which it began too soon to be a user, and must yet overlap a ship."),
)
OPEN_BLEND = record(
    model.OpenBlend,
    Field("recipe", Named(FRACTION, mixture=True), "Each component's share of that blend.", "fraction", required=True),
    Field("ended", Moment(), "When it paused. It is running at the start, if not given."),
)
LINE = record(
    model.Line,
    Field("min_rate", _VARYING_SIZE, "Lowest rate while it is lined up.", RATE),
    Field("max_rate", _VARYING_SIZE, "Highest rate. Needed unless one follows through the network.", RATE),
    Field("min_run", DURATION, "Shortest run. Needs a min_rate above 0.", HOURS),
    Field("closed", _DOWNTIME, "When it may not be used."),
    Field("when_down", Text(), "It may be used only while this node has an outage."),
    Field("running", Flag(), "Whether its tank may send on it while receiving, or before release."),
    Field("spec", _SPEC, "Limits per property, on all that flows on it."),
    Field("cost", SIGNED, "Cost of what it carries.", PER_VOLUME),
    Field("hourly_cost", SIGNED, "Cost of being lined up.", PER_HOUR),
    Field("switch_cost", SIZE, "Cost of ending a run.", MONEY),
    Field("since", Moment(), "When a run that is under way at the start began."),
    Field("idle", Flag(), "With no since: whether it is known to be idle, so a run from the start needs its min_run."),
    Field("transfer", OPEN_TRANSFER, "The transfer that is under way at the start, if it goes with a ship."),
    Field("min_volume", SIZE, "The least that a run carries. Needs a min_rate above 0.", VOLUME),
    Field("volume_owed", SIZE, "What the run that is under way at the start must still carry.", VOLUME),
    Field("shares", Named(SHARE), "On a line out of a mixer, limits per component while the line is in use."),
    Field("blend", OPEN_BLEND, "The blend that began before the start, whose recipe holds if it goes on."),
    Field("product", _NAME_OR_NAMES, "The only service of a swing tank at its ends in which it is used, or a list."),
    Field("mode", _NAME_OR_NAMES, "The only mode of a unit at its ends in which it is used, or a list."),
)
PIN = record(
    model.Pin,
    Field("line", LineName(), "The line, as FROM -> TO.", required=True),
    Field("during", Period(dated=True), "The line is in use throughout this time.", required=True),
    Field("volume", SIZE, "What it carries in that time. Free, if not given.", VOLUME),
    ACTION,
    WAS,
)
LAST_USE = record(
    model.LastUse,
    Field("line", LineName(), "A line of the user that had it last, as FROM -> TO.", required=True),
    Field("ended", Moment(), "When that use ended; the start, if it is still going on.", required=True),
    Field("by_ship", Flag(), "Whether that was a cargo or an unbroken order: the one under way, or one that has left."),
    Field("left", Flag(), "Whether that ship has left, though another is under way at an end of the line."),
    Field("vacated", Moment(), "When a transfer that outlasted the user's ship ended. Other users wait from then."),
)
EQUIPMENT = record(
    model.Equipment,
    Field("users", Listed(LINES, lone=True), "Each user's lines, as FROM -> TO, a port or a node.", required=True),
    Field("changeover", DURATION, "The least time between two different users.", HOURS),
    Field("changeover_cost", SIZE, "Cost of each change of user.", MONEY),
    Field("last_use", LAST_USE, "Its last use before the start. It starts idle, if not given."),
)
QUOTA = record(
    model.Quota,
    Field("lines", LINES, "The lines, as FROM -> TO, a port or a node.", required=True),
    Field("during", Period(dated=True), "When it applies. The whole horizon, if not given."),
    Field("min", SIZE, "The least that they carry together.", VOLUME),
    Field("max", SIZE, "The most that they carry together.", VOLUME),
    Field("max_runs", Number(whole=True), "The most runs on them that reach into that time."),
    Field("under_way", Flag(), "Whether the runs that are under way at the start count even if they stop there."),
    ACTION,
    WAS,
)
MEASURES = record(
    model.Measures,
    Field(
        "volume",
        Text((*VOLUME_UNITS, TONNE), meaning=volume_named),
        "The unit of every amount. Prices are per this unit. With tonne, shares and yields are by mass too.",
    ),
    Field("rate", Text(tuple(RATE_HOURS), meaning=rate_named), "Whether rates are per hour or per day."),
    Field("currency", Text(), "The sign or code of all money, such as EUR."),
)
CASE = record(
    model.Case,
    Field("name", Text(label=True), "A label. The file's name, if not given."),
    Field("start", Moment(), "Start of the horizon, in plant time.", required=True),
    Field("end", Moment(), "End of the horizon.", required=True),
    Field(
        "step",
        Number(positive=True, duration=True),
        "If given, transfers start and end only on multiples of it.",
        HOURS,
    ),
    Field("lab", CALENDAR, "When samples can be taken. Always, if not given."),
    Field("properties", Named(PROPERTY, by_property=True), "Each property's unit, and how it blends if not by volume."),
    Field("rt70", RT70, "If given, octane blends by the Ethyl RT-70 equations."),
    Field("products", Named(PRODUCT), "What the tanks hold and the outlets take."),
    Field("sources", Named(SOURCE), "Streams that must be taken or may be bought."),
    Field("units", Named(UNIT), "Process units."),
    Field("mixers", Named(MIXER), "Headers and blenders, with no hold-up."),
    Field("tanks", Named(TANK), "Tanks."),
    Field("outlets", Named(OUTLET), "Where product leaves."),
    Field("lines", Named(LINE, LineName()), "Pipes from a port to a node, keyed FROM -> TO."),
    Field("pins", Listed(PIN), "Decisions already taken."),
    Field("equipment", Named(EQUIPMENT), "Berths, pumps, pipelines and blenders that serve one user at a time."),
    Field("quotas", Listed(QUOTA), "Limits on what some lines carry, and on their runs."),
    Field("measures", MEASURES, "The units of volumes, rates and money."),
)
NODE_SECTIONS = ("sources", "units", "mixers", "tanks", "outlets")

SETTINGS = (
    Field("format", Text((str(FORMAT),)), "The version of the file format."),
    Field("base", Text(), "Another case file, relative to this one, that this one adds to and overrides."),
    Field("decimal", Text(("point", "comma")), "The decimal mark. It settles whether 1.200 is 1.2 or 1200."),
    Field("date_order", Text(("day-first", "month-first")), "It settles whether 03/04/2025 is in April or in March."),
    Field("encoding", Text(), "The code page of text that is not Unicode, such as windows-1251."),
)
"""Keys that say how to read a file, and are no part of the case."""

FILE = Keyed(model.Case, {**{field.key: field for field in SETTINGS}, **CASE.fields})
