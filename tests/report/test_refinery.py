"""Services, modes, slates, steps, safe stocks, tonnes and replans in the report."""

import re
from html import unescape

import pytest
from attrs import evolve
from openpyxl import load_workbook

import hybrid
from hybrid.output.saved_report import report_on_file
from hybrid.schedule.replan import replan_lines, replan_of
from tests.report.refinery import BLENDED, blended, refined
from tests.report.test_page import traces

MOVED = BLENDED | {"R -> barge": [(24, 27, 400)]}


def markup_of(path):
    return path.read_text(encoding="utf-8").partition("</main>")[0].partition("<main>")[2]


def report(tmp_path, schedule, **more):
    hybrid.write_report(schedule.case, schedule, tmp_path / "report.html", **more)
    return markup_of(tmp_path / "report.html")


def spans(bars):
    return list(zip(bars["base"], [ms / 3_600_000 for ms in bars["x"]], bars["text"], strict=True))


def test_the_gantt_chart_shows_services_and_modes_with_their_changeovers(tmp_path):
    markup = report(tmp_path, refined())
    (service,), (mode,) = (traces(markup, "gantt", state) for state in ("service", "mode"))
    assert spans(service) == [("2025-03-10 00:00", 14, "jet"), ("2025-03-10 20:00", 28, "diesel")]
    assert spans(mode) == [("2025-03-10 00:00", 16, "jet"), ("2025-03-10 20:00", 28, "diesel")]
    assert [spans(bars)[0][1] for bars in traces(markup, "gantt", "changeover")] == [6, 4]
    (stock,) = traces(markup, "levels", "all diesel")
    assert (stock["customdata"][10], stock["customdata"][-1]) == ("0", "90")


def test_slates_and_yields_are_shown_over_time(tmp_path):
    markup = report(tmp_path, refined())
    shown = {
        name: unescape(" ".join(traces(markup, "yields", name)[0]["text"]))
        for name in ("sweet", "sour", "top", "diesel")
    }
    assert shown == {"sweet": "100% 50%", "sour": "50%", "top": "60% 40%", "diesel": "90%"}


def test_a_spec_in_steps_and_a_safe_stock_are_drawn(tmp_path):
    markup = report(tmp_path, blended())
    (spec,) = traces(markup, "qualities", "spec")
    assert (spec["x"][3], spec["y"]) == ("2025-03-11 04:00", [84, 84, None, 84.5, 84.5, None])
    (sent,) = traces(markup, "qualities", "as sent")
    assert "100 m³<br>2 inside min 84" in sent["hovertext"][0]
    assert "200 m³<br>1.5 inside min 84.5" in sent["hovertext"][4]
    (charged,) = traces(markup, "levels", "charged")
    assert [text.partition("</b>")[0] for text in charged["hovertext"]] == ["<b>regular: costs 100"]
    assert '"safe stock","profit"' in markup


def test_a_report_in_tonnes_names_no_volume(tmp_path):
    markup = report(tmp_path, blended(measures={"volume": "tonne"}))
    assert "Mass (t)" in markup
    assert not re.findall(r"(?i)volume|m³|m\\u00b3", markup)


def test_a_replan_is_put_into_words():
    case = blended().case
    assert replan_lines(case, replan_of(case, blended(), blended(MOVED))) == [
        "The replan keeps 4 of the earlier plan's 5 runs, with 1 change.",
        "On today's case the earlier plan is still valid, and earns 2,900. The new one earns 900 more.",
        "  moved: R -> barge, 300 m³ from 11 March 02:00 to 08:00; now 400 m³ from 11 March 00:00 to 03:00",
    ]
    unmet = replan_lines(case, replan_of(case, blended(), None, max_changes=1, fewest_changes=3))
    assert unmet[0] == "No schedule was found within 1 change. The fewest found to work is 3."


@pytest.mark.parametrize("given_up", [False, True])
def test_a_replan_is_marked_in_the_files_and_in_a_report_made_again(tmp_path, given_up):
    later = blended(MOVED)
    case, replan = later.case, replan_of(later.case, blended(), later, given_up=given_up)
    ended = {"status": hybrid.Status.FEASIBLE, "stop": hybrid.Stop.NO_IMPROVEMENT}
    hybrid.write_result(case, hybrid.Result(**ended, schedule=later, profit=replan.profit, replan=replan), tmp_path)
    markup = markup_of(tmp_path / "report.html")
    assert re.findall('<section id="(.*?)"', markup)[0] == ("given-up" if given_up else "changes")
    assert "<td>moved</td><td>R → barge</td>" in markup
    assert spans(traces(markup, "gantt", "changed run")[0]) == [("2025-03-11 00:00", 3, "")] * 2
    assert spans(traces(markup, "gantt", "in the earlier plan")[0]) == [("2025-03-11 02:00", 6, "")] * 2
    assert load_workbook(tmp_path / "schedule.xlsx")["Summary"]["A4"].value == replan_lines(case, replan)[0]
    assert markup_of(report_on_file(case, tmp_path / "schedule.json", tmp_path / "again.html")) == markup


def test_a_print_button_prints_its_ticket_alone(open_report):
    schedule = blended()
    page = open_report(evolve(schedule.case, name="<b>shop</b>"), schedule)
    page.evaluate("window.print = () => dispatchEvent(new Event('beforeprint')); 0")
    page.get_by_text("Blend 1: regular to R").click()
    page.locator("#tickets details button").click()
    page.emulate_media(media="print")
    printed = page.inner_text("main")
    assert printed.startswith("Blend 1") and "<b>shop</b>" in printed and "Checked by" in printed
    assert "Monday" not in printed
    page.evaluate("dispatchEvent(new Event('afterprint')); dispatchEvent(new Event('beforeprint'))")
    assert "expect octane 86" in page.inner_text("main")
