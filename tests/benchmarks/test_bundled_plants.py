import pytest
from attrs import evolve

import hybrid
from cases.readers.bundled import bundled_cases
from cases.writers import write_case

NAMES = [name.partition("/")[2] for name in bundled_cases() if name.startswith(("plants/", "sites/"))]


@pytest.mark.parametrize("name", NAMES)
def test_a_plant_is_read_by_its_name_and_a_copy_stands_alone(name, tmp_path):
    plant = hybrid.read_case(name)
    write_case(plant, tmp_path / "mine.yaml")
    assert plant.name == name
    assert hybrid.read_case(tmp_path / "mine.yaml") == plant


def test_recap_firm_is_the_first_week_with_other_orders():
    firm, week = hybrid.read_case("recap-firm"), hybrid.read_case("recap-1")
    assert firm != evolve(week, name=firm.name)
    assert firm == evolve(week, name=firm.name, outlets=firm.outlets)
