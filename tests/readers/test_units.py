"""A case's own units, and numbers that carry others."""

import pytest

from cases.errors import CaseError, InputWarning
from cases.model import Measures
from cases.readers import case_from_data, read_case
from cases.readers.cells import formatted
from cases.readers.measures import in_measures
from tests.readers.conftest import PORT, faults_of

BARREL = 0.158987294928
OILFIELD = {"volume": "bbl", "rate": "day", "currency": "$"}


def read(key, value, measures=OILFIELD):
    """The value under a key of an outlet or of its order."""
    own = {key: value}
    order = {"during": "2025-03-10", "due": "2025-03-10"} | (own if key in ("max", "demurrage") else {})
    data = {"start": "2025-03-10", "end": "2025-03-11", "measures": measures}
    outlet = case_from_data(data | {"outlets": {"O": {"orders": [order]} | ({} if key in order else own)}}).outlets["O"]
    return getattr(outlet.orders[0] if key in order else outlet, key)


@pytest.fixture
def week(write):
    def week(settings="", **files):
        write(PORT + "measures: {volume: bbl, rate: day, currency: USD}", name="plant.yaml")
        for name, text in files.items():
            write(text, name=f"week/{name}.csv")
        return write(f"key,value\nbase,../plant.yaml\n{settings}", name="week/case.csv")

    return week


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("{volume: m³, rate: per hour}", ("m3", "hour")),
        ("{volume: Barrels, rate: d}", ("bbl", "day")),
        ("{volume: US gal, Rate: per day}", ("gal", "day")),
        ("{volume: liters, rate: L/h}", ("litre", "hour")),
        ("{rate: kbbl/d}", ("kbbl", "day")),
    ],
)
def test_measures_in_their_usual_spellings(write, written, meant):
    measures = read_case(write(f"{PORT}measures: {written}")).measures
    assert (measures.volume, measures.rate) == meant


@pytest.mark.parametrize(
    ("written", "said"),
    [
        ("{volume: Mbbl}", "measures.volume = Mbbl: this is not a known unit. Use one of: m3, bbl"),
        ("{rate: week}", "Use one of: hour, day"),
        ("{volume: bbl, rate: m3/h}", "rates are in the case's volume"),
        ("{currency: $/bbl}", "this is not a currency"),
        ("bbl", "Give keys such as volume, rate, currency"),
    ],
)
def test_unsound_measures(write, written, said):
    [fault] = faults_of(write(f"{PORT}measures: {written}"))
    assert said in fault


@pytest.mark.parametrize(
    ("key", "value", "number"),
    [
        ("max", "12,500.0 bbl", 12500),
        ("max", "12.3 kbbl", 12300),
        ("max", "84 US gal", 2),
        ("max", "1e3m3", 1000 / BARREL),
        ("max", formatted(2, '0.0 "kbbl"'), 2000),
        ("max", formatted(2, 'General" kbbl"'), 2000),
        ("max", formatted(2500, '#,##0," kbbl"'), 2500),
        ("max", formatted(2500, '#,##0,"k"'), 2500),
        ("max_rate", "100 bbl/h", 2400),
        ("max_rate", "35 kbpd", 35000),
        ("price", "$2/gal", 84),
        ("price", "-2 USD per gallon", -84),
        ("price", "($70)", -70),
        ("price", formatted(-2, '[$$-409]0.00"/gal"'), -84),
        ("price", "210 USc/gal", 88.2),
        ("price", "210¢/gal", 88.2),
        ("price", "210 US cents per gallon", 88.2),
        ("price", "210 cpg", 88.2),
        ("price", "7000 c", 70),
        ("price", formatted(210, '0 "c/gal"'), 88.2),
        ("demurrage", "$24000/day", 1000),
    ],
)
def test_a_number_with_a_unit_is_converted(key, value, number):
    assert read(key, value) == pytest.approx(number, rel=1e-14)


@pytest.mark.parametrize(
    ("key", "value", "said"),
    [
        ("max", "12,500 bbl", "it could be 12500 or 12.5"),
        ("max", "5 Mbbl", "Mbbl is ambiguous"),
        ("max", "5 t", "t measures by mass"),
        ("max", "5 bbl/d", "bbl/d is not a known unit of a volume"),
        ("max", formatted(5, '0 "ft3"'), "ft3 is not a known unit"),
        ("max_rate", "5 bbl", "bbl is not a known unit of a rate, which is read in bbl/d"),
        ("price", "€70", "€ is not the case's currency"),
        ("price", formatted(70, "0.00 [$€-407]"), "€ is not the case's currency"),
        ("price", "600 $/t", "measures by mass"),
        ("price", "70 k$", "not a known unit"),
        ("price", "70 €c/l", "EUR is not the case's currency"),
        ("price", "70 GBp/l", "GBP is not the case's currency"),
        ("max", "70 c", "not a known unit of a volume"),
        ("price", "70 max", "max is not a known unit"),
    ],
)
def test_any_other_unit_is_refused_by_name(key, value, said):
    with pytest.raises(CaseError) as caught:
        read(key, value)
    assert said in str(caught.value)


def test_without_a_stated_currency_any_one_is_the_cases(write):
    with pytest.warns(InputWarning, match="taken to be in €"):
        assert read("price", "€70", {}) == 70
    with pytest.warns(InputWarning):
        [fault] = faults_of(write(PORT, ("price: 11", "price: £11"), ("price: 10", "price: €10")))
    assert "this is in £, and other money in the file is in €" in fault


def test_a_unit_in_a_heading_or_a_rows_label_is_converted(week):
    files = {
        "tanks": "name,capacity (kbbl)\nA,6\nB,7000 bbl",
        "lines": "from,to,max_rate,cost ($/gal)\n,,bbl/h,\nA,B,10,$1",
        "changes": "node,field,from,value\nships,price ($/gal),2025-03-10,2",
    }
    with pytest.warns(InputWarning, match="converted"):
        case = read_case(week("step (min),30", **files))
    line = case.lines["A -> B"]
    assert (case.tanks["A"].capacity, case.tanks["B"].capacity, line.max_rate, line.cost) == (6000, 7000, 240, 42)
    assert (case.step, case.outlets["ships"].price[0].value) == (0.5, 84)


@pytest.mark.parametrize(
    ("files", "said"),
    [
        ({"outlets": "name,price (EUR/bbl)\nships,9"}, "line 1 = price (EUR/bbl): EUR is not the case's currency"),
        ({"tanks": "name,capacity (bbl)\n,m3\nA,6000"}, "bbl or m3 is not a known unit"),
        ({"settings": "measures.currency,EUR"}, "the base's money is in USD"),
    ],
)
def test_a_table_in_units_that_conflict_is_refused(week, files, said):
    [fault] = faults_of(week(**files))
    assert said in fault


def test_a_base_is_converted_to_the_measures_above_it(week, write):
    case = read_case(week("measures.volume,kbbl\nmeasures.rate,hour", tanks="name,capacity\nA,6"))
    jetty = case.sources["jetty"]
    assert (case.tanks["A"].capacity, case.tanks["B"].capacity, case.outlets["ships"].price) == (6, 5, 10_000)
    assert (jetty.max_rate, jetty.cargoes[0].demurrage, case.equipment["berth"].changeover) == (0.5 / 24, 100, 2)
    with pytest.warns(InputWarning, match="the base is taken to be in m³ and m³/h"):
        assert read_case(write("base: two-ships\nmeasures: {volume: L}")).tanks["A"].capacity == 3e6


def test_a_case_in_other_measures_is_the_same_plant():
    case = in_measures(read_case("giveaway"), Measures(volume="barrels", rate="per day"))
    rack = case.outlets["rack"]
    assert (case.measures.volume, rack.premiums["octane"].base) == ("bbl", 90)
    assert (case.sources["plain"].max_rate, case.quotas[0].min) == pytest.approx((2400 / BARREL, 300 / BARREL))
    assert (rack.price, rack.premiums["octane"].per_unit) == pytest.approx((100 * BARREL, -2 * BARREL))


@pytest.fixture
def priced(write):
    def priced(outlets):
        write(outlets, name="shop/outlets.csv")
        return write("key,value\nstart,2025-03-10\nend,2025-03-11", name="shop/case.csv")

    return priced


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "outlets",
    [
        "name,price (USc/gal)\nrack,210",
        "name,price (USC/gal)\nrack,210",
        "name,price (CPG)\nrack,210",
        "name,price ($)\n,c/gal\nrack,210",
        "name,price ($)\n,/gal\nrack,2.1",
        "name,price ($/gal)\nrack,210¢",
        "name,price (USc/gal)\nrack,$2.1",
    ],
)
def test_cents_are_hundredths_where_no_currency_is_stated(priced, outlets):
    assert read_case(priced(outlets)).outlets["rack"].price == pytest.approx(554.7613)


@pytest.mark.parametrize("unit", ["paise/l", "øre/l", "p/l", "₹ lakh", "k¥/m3", "$/gal)\n,(c/gal"])
def test_a_word_is_not_taken_for_a_currency(priced, unit):
    [fault] = faults_of(priced(f"name,price ({unit})\nrack,210"))
    assert "is not a known" in fault


@pytest.mark.parametrize(("currency", "price"), [("USD", "50 USd/L"), ("GBP", "50p/L"), ("£", "50 p per litre")])
def test_cents_and_pence_as_markets_write_them(currency, price):
    data = {"start": "2025-03-10", "end": "2025-03-11", "measures": {"currency": currency}}
    plant = {
        "tanks": {"T": {"capacity": 9}},
        "outlets": {"rack": {"price": price}},
        "lines": {"T -> rack": {"max_rate": 1}},
    }
    assert case_from_data(data | plant).outlets["rack"].price == 500
