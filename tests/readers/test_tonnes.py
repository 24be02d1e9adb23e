"""Masses in a case by volume, and volumes in a case in tonnes."""

import pytest

from cases.errors import InputWarning
from cases.readers import read_case
from tests.readers.conftest import faults_of

DEPOT = """\
start: 2025-03-10 00:00
end: 2025-03-11 00:00
measures: {volume: tonne}
products: {diesel: {spec: {cetane: {min: 50}}}}
sources:
  feed: {max_rate: 100, price: 600, quality: {cetane: 52, sulfur: 8, density: 0.8}}
tanks:
  A: {product: diesel, capacity: 2000, volume: 100, quality: {cetane: 52, sulfur: 8, density: 0.84}}
outlets:
  rack: {product: diesel, orders: [{every: day, max: 500}]}
lines:
  feed -> A: {}
  A -> rack: {max_rate: 50}
"""
BY_VOLUME = ("volume: tonne", "volume: m3")


def converted(path):
    with pytest.warns(InputWarning, match="converted between tonnes and volumes"):
        return read_case(path)


def test_other_masses_need_no_density(write):
    case = read_case(write(DEPOT, ("2000", "2 kt"), ("100, price: 600", "2400 tpd, price: 0.6 $/kg")))
    assert case == read_case(write(DEPOT))


def test_volumes_convert_by_the_nearest_density(write):
    case = converted(
        write(
            DEPOT,
            ("2000", "2000 m3"),
            ("100, price: 600", "100 m³/h, price: 600 $/m3"),
            ("max_rate: 50", "max_rate: 50 m3/h"),
            ("max: 500", "max: 500 m3"),
            ("{spec:", "{density: 850, spec:"),
        )
    )
    assert (case.tanks["A"].capacity, case.lines["A -> rack"].max_rate) == (1680, 42)
    assert (case.sources["feed"].max_rate, case.sources["feed"].price) == (80, 750)
    assert case.outlets["rack"].orders[0].max == 425


def test_tonnes_convert_in_a_case_by_volume_by_the_weeks_own_density(write):
    write(DEPOT, BY_VOLUME, name="plant.yaml")
    write("key,value\nbase,../plant.yaml\n", name="week/case.csv")
    folder = write("name,volume (t),density\nA,410,0.82\n", name="week/tanks.csv").parent
    assert converted(folder).tanks["A"].volume == 500


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ([("max: 500", "max: 500 m3")], "= 500 m3: m3 measures by volume, the case by mass, and no density is known"),
        ([BY_VOLUME, ("max: 500", "max: 2 kt")], "give the product diesel one density"),
        ([("2000", "2000 tons")], "metric, short or long"),
        ([(", density: 0.8}", "}")], "feed has no density"),
        ([("density: 0.8}", "density: 0}")], "must be above 0"),
        ([("sources:", "properties: {density: {unit: API}}\nsources:")], "Give density the unit SG"),
        ([("orders:", "premiums: {sulfur: {per_unit: -1}}, orders:")], "blends plainly by mass"),
    ],
)
def test_what_cannot_be_weighed_is_refused_by_name(write, changes, said):
    [fault] = faults_of(write(DEPOT, *changes))
    assert said in fault


def test_a_property_by_mass_needs_no_density_and_may_carry_a_premium(write):
    text = DEPOT + "properties: {cetane: {basis: mass}}"
    changes = [(", density: 0.8}", "}"), ("orders:", "premiums: {cetane: {per_unit: 1}}, orders:")]
    assert read_case(write(text, *changes)).outlets["rack"].premiums["cetane"].per_unit == 1


def test_a_base_by_volume_cannot_carry_a_week_in_tonnes(write):
    write(DEPOT, BY_VOLUME, name="plant.yaml")
    assert "Keep to the base's m3" in faults_of(write("base: plant.yaml\nmeasures: {volume: t}"))[0]
