"""An option that would have no effect is refused."""

import pytest

import hybrid
from hybrid.options import OptionError, Options
from tests.output.samples import CASE, case_file

UNUSED = [
    ({"solver": "cbc"}, "--solver.* method hybrid"),
    ({"node_time": 5}, "--node-time.* method hybrid.* choose the method local-branching$"),
    ({"method": "priority", "node_time": 5}, "--node-time"),
    ({"method": "monolithic", "k": 5}, "--k"),
    ({"method": "monolithic", "diversifications": 1}, "--diversifications"),
    ({"method": "priority", "asymmetric": True}, "--asymmetric"),
    ({"method": "local-branching", "patience": 5}, "--patience"),
    ({"method": "monolithic", "solver": "cbc", "seed": 1}, "--seed.* solver cbc"),
    ({"freeze": 3}, "--start-from"),
]


@pytest.mark.parametrize(("settings", "words"), UNUSED)
def test_the_library_and_a_batch_refuse_it(tmp_path, settings, words):
    with pytest.raises(OptionError, match=words):
        hybrid.solve(CASE, **settings)
    with pytest.raises(OptionError, match=words):
        hybrid.batch(CASE, tmp_path / "out", **settings)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("command", ["solve", "batch"])
@pytest.mark.parametrize("option", [("--solver", "cbc"), ("--node-time", "5")])
def test_the_commands_refuse_it(hybrid_command, tmp_path, command, option):
    done = hybrid_command(command, case_file(tmp_path / "sale.yaml"), "--out", "o", *option)
    assert done.exit_code == 2 and option[0] in done.output and not (tmp_path / "o").exists()


def test_a_batch_takes_one_seed_or_several(tmp_path):
    with pytest.raises(OptionError, match="not both"):
        hybrid.batch(CASE, tmp_path, seed=3, seeds=[0, 1])


def test_defaults_and_options_that_count_are_taken():
    assert Options(solver="HiGHS", k=5, asymmetric=True, diversifications=1, patience=3).k == 5
    assert Options(method="local-branching", solver="cbc", k=5, node_time=2).node_time == 2
