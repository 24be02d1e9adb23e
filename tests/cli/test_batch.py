import threading

import pytest

from hybrid.batches import process
from tests.output.faulty_disk import FaultyDisk
from tests.output.samples import case_file


@pytest.mark.filterwarnings("ignore:.*could not be replaced")
def test_the_last_line_names_a_table_that_went_beside_a_locked_one(hybrid_command, tmp_path, monkeypatch):
    monkeypatch.setattr(process, "call_in_child", lambda call, *_, **__: call(threading.Event()))  # It is quicker here.
    locked = case_file(tmp_path / "o" / "batch.xlsx")
    FaultyDisk(monkeypatch, tmp_path).lock(locked)
    done = hybrid_command("batch", case_file(tmp_path / "sale.yaml"), "--out", "o", "--work-limit", 1, "--jobs", 1)
    assert done.exit_code == 0 and "Written to o: batch.csv, batch.latest.xlsx, batch.html" in done.output
