"""How much of each quota a schedule uses."""

from markupsafe import Markup

from cases.plant import Allowance
from hybrid.report.page import table
from hybrid.report.scene import Scene, arrowed


def quotas(scene: Scene) -> Markup:
    if not scene.plant.quotas:
        return Markup()
    volumes = [f"{heading}, {scene.labels.volume}" for heading in ("Min", "Max", "Carried")]
    return table(["Lines", "During", *volumes, "Max runs", "Runs"], (_row(scene, each) for each in scene.plant.quotas))


def _row(scene: Scene, allowance: Allowance) -> list[str | float | None]:
    quota, start, end = allowance.quota, scene.inside(allowance.start), scene.inside(allowance.end)
    transfers = [transfer for link in allowance.links for transfer in scene.transfers[link.name]]
    carried = sum(t.rate * max(0.0, min(t.end, end) - max(t.start, start)) for t in transfers)
    runs = len(scene.trace.counted_runs(allowance))
    volumes = [None if volume is None else scene.figure(volume) for volume in (quota.min or None, quota.max, carried)]
    return [", ".join(map(arrowed, quota.lines)), quota.during or "the horizon", *volumes, quota.max_runs, runs]
