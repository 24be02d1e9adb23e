import re
import shlex
import shutil
from pathlib import Path

from typer.testing import CliRunner

from cli.main import app

PAGE = Path(__file__).parents[2] / "docs" / "week.md"
BLOCK = re.compile(r"(?:`([\w.-]+)`:\n\n)?```(\w+)\n(.*?)```", re.DOTALL)


def test_the_commands_of_the_how_to_run_and_print_what_it_shows(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(PAGE.with_name("bayside-plan.json"), tmp_path)
    verbs, printed = set(), ""
    for name, language, text in BLOCK.findall(PAGE.read_text(encoding="utf-8")):
        if name:
            Path(name).write_text(text, encoding="utf-8")
        elif language == "text":
            assert " ".join(text.split()) in " ".join(printed.split())
        else:
            for command in text.splitlines():
                arguments = shlex.split(command, comments=True)[1:]
                result = CliRunner().invoke(app, arguments, catch_exceptions=False)
                assert result.exit_code == int(command.partition("# exits")[2] or 0), (command, result.output)
                verbs.add(arguments[0])
                printed = result.output
    assert verbs == {"solve", "check", "roll", "compare"}
