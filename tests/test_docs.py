"""The library page's example runs, its names are the public ones, and links between pages lead somewhere."""

import re
from pathlib import Path

import pytest

import hybrid

ROOT = Path(__file__).parent.parent


def test_the_case_built_in_python_gets_just_enough_toluene():
    example = re.search(r"```python\n(.*?)```", (ROOT / "docs/library.md").read_text(encoding="utf-8"), re.DOTALL)
    names = {}
    exec(example[1], names)
    toluene = 1000 * (80 - 78) / (103 - 80)
    assert names["result"].profit == pytest.approx(320 * (1000 + toluene) - 520 * toluene, rel=1e-6)


def test_every_public_name_loads():
    assert [getattr(hybrid, name).__name__ for name in hybrid.__all__] == hybrid.__all__


def test_links_lead_to_files():
    pages = [ROOT / "README.md", ROOT / "CHANGELOG.md", *(ROOT / "docs").glob("*.md")]
    links = [(page, link) for page in pages for link in re.findall(r"\]\(([\w./-]+)[#)]", page.read_text("utf-8"))]
    assert links
    assert [(page.name, link) for page, link in links if not (page.parent / link).exists()] == []
