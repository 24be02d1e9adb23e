import json
from pathlib import Path

import pytest
from attrs import fields
from jsonschema import Draft202012Validator
from typer.testing import CliRunner

from cases import fields as definitions
from cases.readers import read_case
from cases.shapes import Keyed
from cases.writers import case_to_data
from cli.main import app
from tests.readers.conftest import EVERY_KEY, PORT, REFINERY, SMALL

DOCS = Path(__file__).parents[2] / "docs"


def run(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)))


@pytest.mark.parametrize("name", ["mine.yaml", "mine.xlsx", "mine"])
def test_a_starter_is_valid_and_replaces_nothing(tmp_path, name):
    assert run("new", tmp_path / name).exit_code == 0
    assert "starter is valid" in run("validate", tmp_path / name).output
    assert run("convert", "heel", tmp_path / name).exit_code == run("new", tmp_path / name).exit_code == 2
    assert run("convert", "heel", tmp_path / name, "--force").exit_code == 0
    assert read_case(tmp_path / name) == read_case("heel")


def test_a_new_case_may_copy_a_bundled_plant_in_other_units(tmp_path):
    listing = run("new", "--list").output
    assert "busy-jetty" in listing
    assert "recap-plant" not in listing
    assert "Did you mean busy-jetty?" in run("new", tmp_path / "a.yaml", "--from", "busyjetty").output
    assert run("new", tmp_path / "a.yaml", "--from", "recap-1").exit_code == 0
    assert read_case(tmp_path / "a.yaml") == read_case("recap-1")
    assert run("new", tmp_path / "b", "--from", "one-berth", "--volume", "bbl", "--currency", "EUR").exit_code == 0
    assert "price (EUR/bbl)" in (tmp_path / "b/outlets.csv").read_text("utf-8-sig")
    assert run("convert", tmp_path / "b", tmp_path / "c.yaml", "--volume", "m3", "--rate", "day").exit_code == 0
    assert "1 piece of equipment, in m³, m³/d and EUR" in run("validate", tmp_path / "c.yaml").output
    assert read_case(tmp_path / "c.yaml").lines["G -> gasoline-ships"].max_rate == pytest.approx(12_000)


def test_the_starter_comes_in_tonnes_and_a_real_plant_does_not(tmp_path):
    assert run("new", tmp_path / "a", "--volume", "t", "--rate", "day").exit_code == 0
    assert "in t, t/d and $" in run("validate", tmp_path / "a").output
    assert "price ($/t)" in (tmp_path / "a/outlets.csv").read_text("utf-8-sig")
    assert "between tonnes and volumes" in run("convert", "heel", tmp_path / "b.yaml", "--volume", "tonne").output


def test_validate_lists_every_fault(write):
    result = run("validate", write(SMALL, ("settle", "setle"), ("0.6", "60")))
    assert result.exit_code == 2
    assert "line 6" in result.output
    assert "line 13" in result.output


def test_the_docs_hold_the_current_schema_and_reference():
    assert run("schema").output == (DOCS / "case.schema.json").read_text("utf-8")
    assert run("schema", "--markdown").output == (DOCS / "case-reference.md").read_text("utf-8")


def test_the_schema_takes_every_key_and_no_other(write):
    schema = json.loads(run("schema").output)
    Draft202012Validator.check_schema(schema)
    validator = Draft202012Validator(schema)
    validator.validate(case_to_data(read_case(write(EVERY_KEY))))
    validator.validate(case_to_data(read_case(write(PORT))))
    validator.validate(case_to_data(read_case(write(REFINERY))))
    validator.validate({"outlets": {"rack": {"orders": [{"every": "day"}], "outages": [{"action": "add"}]}}})
    assert not validator.is_valid({"outlets": {"rack": {"orders": [{"min": 5}]}}})
    validator.validate({"measures": {"volume": "barrels"}, "quotas": [{"lines": "A", "max": "5 kbbl"}]})
    validator.validate({"base": "plant.yaml", "tanks": {"A": {"volume": 5}}})
    assert not validator.is_valid({"tanks": {"A": {"volum": 5}}})
    assert not validator.is_valid({"tanks": {"A": {"volume": -5}}})


def test_every_attribute_of_the_model_has_a_field():
    records = [shape for shape in vars(definitions).values() if isinstance(shape, Keyed)]
    for record in set(records) - {definitions.FILE}:
        assert {field.attribute for field in record.stored.values()} == {field.name for field in fields(record.model)}
