"""A large result's workbook is made in a second process."""

import sys

import openpyxl
import pytest

from hybrid.output.files import write_files
from hybrid.output.folder import OutputFolder
from tests.output.harbour import HARBOUR, RESULT


def cells_written(folder, **how):
    write_files(HARBOUR, RESULT, OutputFolder(folder), **how)
    return {sheet.title: list(sheet.values) for sheet in openpyxl.load_workbook(folder / "schedule.xlsx")}


@pytest.mark.parametrize("can_start", [True, False])
def test_the_workbook_is_the_same_whichever_process_makes_it(tmp_path, monkeypatch, can_start):
    usual = cells_written(tmp_path / "one")
    if can_start:
        monkeypatch.setattr("hybrid.schedule.files.workbook.Workbook", None)  # So that this process cannot.
    else:
        monkeypatch.setattr(sys, "executable", str(tmp_path / "absent"))
    assert cells_written(tmp_path / "two", on_two_cores=True) == usual
