"""The written file, read without a browser."""

import json
import math
import re
import subprocess
import sys
from itertools import combinations

import pytest
from attrs import evolve

from cases.model import Property
from cases.plant import Plant
from cases.readers import case_from_data, read_case
from hybrid.report import write_report
from hybrid.report.layering import lay_out
from hybrid.report.page import number, table
from hybrid.schedule.model import Schedule, Transfer
from tests.report.samples import plant, schedule


@pytest.fixture
def written(tmp_path):
    def markup(case, transfers, **search):
        write_report(case, transfers, tmp_path / "report.html", **search)
        assert [path.name for path in tmp_path.iterdir()] == ["report.html"]
        return (tmp_path / "report.html").read_text(encoding="utf-8").partition("</main>")[0]

    return markup


def traces(markup, section, name):
    inside = re.search(f'<section id="{section}".*?</section>', markup, re.DOTALL)[0]
    figures = map(json.loads, re.findall(r"\.figure=(.*?)</script>", inside))
    return [trace for figure in figures for trace in figure["data"] if trace.get("name") == name]


@pytest.mark.parametrize(
    ("state", "spans"),
    [
        ("outage", [("2025-03-11 06:00", 6)]),
        ("peak hours", [("2025-03-10 18:00", 3), ("2025-03-11 18:00", 3)]),
        (
            "window",
            [("2025-03-10 06:00", 10), ("2025-03-10 20:00", 2), ("2025-03-10 08:00", 9), ("2025-03-11 08:00", 9)],
        ),
        ("closed", [("2025-03-11 00:00", 24)]),
        ("pinned", [("2025-03-10 01:00", 1)]),
    ],
)
def test_the_gantt_chart_shows_the_calendars(written, state, spans):
    (bars,) = traces(written(plant(), schedule(plant())), "gantt", state)
    assert list(zip(bars["base"], [ms / 3_600_000 for ms in bars["x"]], strict=True)) == spans


def test_a_run_at_two_rates_is_one_bar_with_all_its_volume(written):
    transfers = [
        *schedule(plant()).transfers[:2],
        Transfer("A", "pipeline", 12, 13, 150),
        Transfer("A", "pipeline", 13, 16, 210),
    ]
    (bars,) = traces(written(plant(), Schedule(transfers)), "gantt", "sending")
    assert bars["text"] == ["360"]
    assert "360 m³, mean 90 m³/h" in bars["hovertext"][0]


def test_quality_and_final_stock_faults_are_marked_on_their_charts(written):
    markup = written(plant(), schedule(plant(), received=20, sent=10))
    (quality,) = traces(markup, "qualities", "broken rule")
    assert quality["x"] == ["2025-03-10 16:00", "2025-03-12 00:00"]
    (level,) = traces(markup, "levels", "broken rule")
    assert "under its final_stock" in level["hovertext"][0]


@pytest.mark.parametrize(
    "transfer",
    [
        Transfer("nowhere", "A", 1, 2, 5),
        Transfer("A", "pipeline", math.nan, 2, 5),
        Transfer("A", "pipeline", 1, 2, math.inf),
        Transfer("A", "pipeline", 3, 3, 5),
        Transfer("A", "pipeline", 30, 29, 5),
        Transfer("A", "pipeline", 30, 31, -5),
        Transfer("U.top", "A", -20, -10, 5),
        Transfer("U.top", "A", 40, 1e12, 5),
    ],
)
def test_a_mistyped_transfer_is_reported(written, transfer):
    markup = written(plant(), Schedule([*schedule(plant()).transfers, transfer]))
    assert "<td>R1 transfers</td>" in markup
    assert "NaN" not in markup


def test_sections_with_nothing_to_show_are_left_out(written):
    period = {"format": 1, "start": "2025-03-10 00:00", "end": "2025-03-10 03:00"}
    case = case_from_data({**period, "sources": {"s": {"max_rate": 1}}, "outlets": {"o": {}}, "lines": {"s -> o": {}}})
    markup = written(case, Schedule([]))
    assert re.findall('<section id="(.*?)"', markup) == ["gantt", "deliveries", "profit", "network"]
    assert re.findall('href="#(.*?)"', markup) == ["gantt", "deliveries", "profit", "network"]


def test_a_place_that_cannot_be_written_is_named(tmp_path):
    with pytest.raises(OSError, match=r"cannot write .*missing"):
        write_report(plant(), Schedule([]), tmp_path / "missing" / "report.html")


def test_the_network_keeps_nodes_apart_and_routes_recycles():
    recap = Plant(read_case("recap-1"))
    edges = {(link.sender, link.to) for link in recap.links}
    places, routes = lay_out([*recap.case.sources, *recap.receivers], sorted(edges))
    assert all(a[0] != b[0] or abs(a[1] - b[1]) > 0.999 for a, b in combinations(places.values(), 2))
    assert all((routes[a, b][0], routes[a, b][-1]) == (places[a], places[b]) for a, b in edges)
    assert 0 < sum(places[a][0] > places[b][0] for a, b in edges) < len(edges) / 8


def test_a_table_escapes_text_and_rounds_numbers():
    assert '<td>&lt;b&gt;</td><td class="number">1,235</td>' in table(["a", "b"], [["<b>", 1234.6]])
    assert [number(value) for value in (-1e-9, 0.0123, 99.99, 12.34)] == ["0", "0.0123", "100", "12.3"]


def test_the_report_loads_no_solver_and_no_heavy_library():
    code = "import sys, hybrid.report; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert not {"highspy", "ortools", "pandas", "plotly", "pyomo"} & set(loaded)


def test_qualities_show_their_unit_as_text(written):
    case = evolve(plant(quality="purity"), properties={"purity": Property(unit="<b>%")})
    markup, shown = written(case, schedule(case)), "&lt;b&gt;&#37;"
    in_tank, sent = (traces(markup, "qualities", name)[0] for name in ("A", "as sent"))
    assert f"spec min 80 {shown}" in in_tank["hovertemplate"]
    assert f"purity 81.5 {shown}" in sent["hovertext"][0]
