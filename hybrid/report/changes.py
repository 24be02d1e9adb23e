"""What a replan changed: the list at the top, and the marks on the Gantt charts."""

from collections import defaultdict
from collections.abc import Iterator

from markupsafe import Markup

from hybrid.report.lanes import Spell
from hybrid.report.page import table
from hybrid.report.scene import Scene, arrowed, hover
from hybrid.report.summary import note_lines, show_button
from hybrid.schedule.replan import Replan, outcome_of, warnings_of
from hybrid.schedule.run_changes import RunChange
from hybrid.schedule.transfer import Run

CHANGED, EARLIER = "changed run", "in the earlier plan"


def replan_warnings(replan: Replan | None) -> Markup:
    lines = note_lines(warnings_of(replan) if replan else ())
    return lines and Markup('<section id="given-up" class="alert">{}</section>').format(lines)


def changes(scene: Scene, replan: Replan | None) -> Iterator[Markup]:
    if replan is None:
        return
    yield note_lines(outcome_of(scene.case, replan))
    if replan.changes:
        unit = scene.labels.volume
        headers = ["Change", "Line", "Was", f"Was, {unit}", "Now", f"Now, {unit}", ""]
        yield table(headers, (_row(scene, change) for change in replan.changes))


def _row(scene: Scene, change: RunChange) -> list[str | None]:
    def cells(run: Run | None) -> tuple[str | None, str | None]:
        return (
            (scene.during(scene.inside(run.start), scene.inside(run.end)), scene.figure(run.volume))
            if run
            else (None, None)
        )

    runs = [run for run in (change.before, change.after) if run]
    lines = ", now ".join(dict.fromkeys(arrowed(run.line) for run in runs))
    button = show_button(scene, min(run.start for run in runs), max(run.end for run in runs))
    return [change.kind, lines, *cells(change.before), *cells(change.after), button]


def changed_spells(scene: Scene, replan: Replan | None) -> dict[str, list[Spell]]:
    """By line, and by each node at its ends."""
    spells: dict[str, list[Spell]] = defaultdict(list)
    for change in replan.changes if replan else ():
        for state, run in ((EARLIER, change.before), (CHANGED, change.after)):
            if run and (link := scene.plant.link.get(run.line)):
                details = [scene.lasting(scene.inside(run.start), scene.inside(run.end)), scene.volume(run.volume)]
                # The frame round a changed run leaves hovering to the bar inside it.
                text = hover(f"{arrowed(run.line)}: {state}", details) if state == EARLIER else ""
                for place in (link.name, link.sender, link.to):
                    spells[place].append(Spell(state, run.start, run.end, text))
    return spells
