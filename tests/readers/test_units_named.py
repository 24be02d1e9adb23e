"""Every case that we write names its units, also where they are the defaults."""

import pytest
import yaml

from cases.readers import read_case
from cases.writers import write_case
from cases.writers.starters import bundled_plants, write_starter, write_week

USUAL = {"volume": "m3", "rate": "hour"}


def measures_in(path):
    return yaml.safe_load(path.read_text("utf-8"))["measures"]


@pytest.mark.parametrize("name", ["case.yaml", "case.json"])
def test_a_converted_case_and_a_week_over_it(tmp_path, name):
    write_case(read_case("heel"), tmp_path / name)
    write_week(tmp_path / f"week-{name}", str(tmp_path / name))
    assert measures_in(tmp_path / name) == measures_in(tmp_path / f"week-{name}") == USUAL


def test_a_copy_of_any_bundled_plant(tmp_path):
    for plant in bundled_plants():
        write_starter(tmp_path / "mine.yaml", plant)
        assert measures_in(tmp_path / "mine.yaml")["volume"] == read_case(plant).measures.volume


def test_the_starter_keeps_its_comments(tmp_path):
    write_starter(tmp_path / "mine.yaml")
    assert measures_in(tmp_path / "mine.yaml") == USUAL
    assert "# h in the lab" in (tmp_path / "mine.yaml").read_text("utf-8")
