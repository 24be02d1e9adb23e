"""Text that is not Unicode is read in the code page that is stated, or in a guess that the user is told of."""

import pytest
from typer.testing import CliRunner

from cases.errors import CaseError, InputWarning
from cases.readers import read_case
from cli.main import app
from tests.readers.conftest import SMALL, faults_of


@pytest.fixture
def folder(write):
    def folder(tank, outlet, encoding, settings=""):
        files = {
            "tanks": f"name;capacity\n{tank};1000\n",
            "outlets": f"name;price\n{outlet};400\n",
            "lines": f"from;to;max_rate\n{tank};{outlet};200\n",
            "case": f"key;value\nstart;2025-03-10\nend;2025-03-11\n{settings}",
        }
        for name, text in files.items():
            path = write(text, name=f"plant/{name}.csv", encoding=encoding)
        return path.parent

    return folder


@pytest.mark.parametrize(
    ("tank", "outlet", "encoding"),
    [
        ("Ёмкость-2", "причал", "Windows-1251"),
        ("タンク1", "出荷", "cp932"),
        ("汽油罐", "装车台", "gb18030"),
        ("Kérosène", "dépôt", "Windows-1252"),
        ("Coruña", "Señal", "Windows-1252"),
        ("Tromsø", "kai", "Windows-1252"),
        ("Genève", "crème", "Windows-1252"),
    ],
)
def test_a_code_page_is_detected_and_named(folder, tank, outlet, encoding):
    with pytest.warns(InputWarning, match=f"assumed to be {encoding}, .*--encoding"):
        assert list(read_case(folder(tank, outlet, encoding)).lines) == [f"{tank} -> {outlet}"]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("tank", "encoding"), [("Zbiornik-Płock", "windows-1250"), ("Δεξαμενή", "cp1253"), ("Ёмкость", "cp866")]
)
def test_any_other_code_page_is_stated(folder, tank, encoding):
    assert list(read_case(folder(tank, "rack", encoding), encoding=encoding).tanks) == [tank]


def test_one_file_of_a_folder_may_be_saved_again_in_a_code_page(folder, write):
    plant = folder("Genève", "rack", "utf-8-sig")
    write("name;capacity (m³)\nGenève;900\n", name="plant/tanks.csv", encoding="cp1252")
    with pytest.warns(InputWarning, match="tanks.csv: the text is not UTF-8"):
        assert read_case(plant).tanks["Genève"].capacity == 900


@pytest.mark.filterwarnings("error")
def test_a_stated_code_page_is_used_without_a_notice(folder, write):
    assert list(read_case(folder("Ж", "rack", "cp1251", "Encoding;windows-1251")).tanks) == ["Ж"]
    assert list(read_case(folder("Ж", "rack", "cp1251"), encoding="cp1251").tanks) == ["Ж"]
    assert list(read_case(folder("Ж", "rack", "utf-8"), encoding="cp1251").tanks) == ["Ж"]
    assert read_case(write(SMALL + "encoding: koi8-r", ("small", "Ж"), encoding="koi8-r")).name == "Ж"


def test_a_wrong_statement_is_refused(folder):
    assert "klingon is not a known encoding" in faults_of(folder("Ж", "rack", "cp1251", "encoding;klingon"))[0]
    with pytest.raises(CaseError, match=r"lines\.csv, line 2: this is not text in the stated encoding"):
        read_case(folder("Ж", "rack", "cp1251"), encoding="utf-8")


@pytest.mark.filterwarnings("ignore")
def test_the_command_prints_the_notice_and_takes_the_code_page(folder):
    arguments = ["validate", str(folder("Ёмкость-2", "причал", "cp1251"))]
    guessed, stated = (CliRunner().invoke(app, [*arguments, *more]) for more in ([], ["--encoding", "cp1251"]))
    assert (guessed.exit_code, stated.exit_code, stated.stderr) == (0, 0, "")
    assert guessed.stderr.count("tanks.csv: the text is not UTF-8, and is assumed to be Windows-1251") == 1
    assert CliRunner().invoke(app, [*arguments, "--encoding", "hex"]).exit_code == 2
