"""What the command and the library find, and load, as they start."""

import os
import subprocess
import sys

import pytest

from hybrid import cores
from tests.processes import ENVIRONMENT, ROOT

READ = "import hybrid; print(hybrid.read_case('swing').name)"


def python(*arguments, cwd=None, **environment):
    command = [sys.executable, *arguments]
    return subprocess.run(command, cwd=cwd, env=ENVIRONMENT | environment, capture_output=True, text=True)


def users_module(path):
    path.parent.mkdir(exist_ok=True)
    path.write_text("raise SystemExit('the module of the user was run')")


@pytest.mark.parametrize("file", ["cases.py", "cases/__init__.py", "lp_stage.py", "cp_stage.py"])
def test_the_library_names_the_module_that_shadows_it(file, tmp_path):
    users_module(tmp_path / file)
    said = python("-c", READ, cwd=tmp_path).stderr
    assert said.count("Traceback") == 1
    assert str(tmp_path.resolve() / file.partition("/")[0]) in said.splitlines()[-1] and "Rename yours" in said


def test_the_library_minds_neither_a_cli_module_nor_a_folder_of_cases(tmp_path):
    users_module(tmp_path / "cli.py")
    (tmp_path / "cases").mkdir()
    assert python("-c", READ, cwd=tmp_path).stdout == "swing\n"


@pytest.mark.parametrize("name", ["cli", "hybrid", "cases"])
def test_the_command_names_it_in_one_line(name, tmp_path):
    users_module(tmp_path / f"{name}.py")
    done = python("-m", "hybrid_command", "validate", "swing", PYTHONPATH=f"{tmp_path}{os.pathsep}{ROOT}", cwd=tmp_path)
    [line] = done.stderr.splitlines()
    assert done.returncode == 2 and f"say to my_{name}.py" in line


def test_a_first_schedule_does_not_wait_for_pyomo():
    assert python("-c", "import sys, hybrid.engine.run; print('pyomo' in sys.modules)").stdout == "False\n"


@pytest.mark.parametrize(("quota", "usable"), [("250000 100000", 3), ("max 100000", 8), ("9900000 100000", 8)])
def test_a_containers_quota_limits_the_cores(quota, usable, tmp_path, monkeypatch):
    (tmp_path / "cpu.max").write_text(quota)
    monkeypatch.setattr(cores, "_CGROUP", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(8), raising=False)
    assert cores.usable_cores() == usable
