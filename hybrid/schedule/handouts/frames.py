"""The handouts as pandas tables. Their column names are the same for every case."""

import pandas as pd

from cases.plant import Plant
from hybrid.schedule.handouts import tight_spots
from hybrid.schedule.handouts.shift_list import ShiftList
from hybrid.schedule.handouts.tickets import tickets
from hybrid.schedule.replay import replay
from hybrid.schedule.transfer import Stated


def blends(plant: Plant, schedule: Stated) -> pd.DataFrame:
    rows = []
    for ticket in tickets(plant, replay(plant, schedule).trace):
        blend = ticket.blend
        for feed in blend.feeds:
            names = blend.mixer, blend.to, blend.product, feed.component, feed.port
            figures = feed.share, feed.volume, feed.rate * plant.labels.rate_hours
            rows.append((ticket.number, *names, plant.clock(feed.start), plant.clock(feed.end), *figures))
    columns = ["blend", "mixer", "to", "grade", "component", "from", "start", "end", "share", "volume", "rate"]
    return pd.DataFrame(rows, columns=columns)


def actions(plant: Plant, schedule: Stated) -> pd.DataFrame:
    verdict = replay(plant, schedule)
    columns = ["time", "action", "from", "to", "rate", "volume", "until", "details"]
    rows = ShiftList(plant, verdict, tickets(plant, verdict.trace)).rows()
    return pd.DataFrame([row.cells[: len(columns)] for row in rows], columns=columns)


def tight(plant: Plant, schedule: Stated) -> pd.DataFrame:
    verdict = replay(plant, schedule)
    rows = [("tank", r.tank, None, r.side, r.hour, r.room) for r in tight_spots.tank_rooms(plant, verdict)]
    margins = [(room.spec, room.margin) for room in tight_spots.spec_rooms(plant, verdict)]
    specs = [("spec", spec, m.name, m.side, m.hour, m.room) for spec, m in margins]
    windows = [("window", r.node, r.name, r.side, r.end, r.hours) for r in tight_spots.spare_times(plant, verdict)]
    table = pd.DataFrame([*rows, *specs, *windows], columns=["kind", "where", "name", "limit", "time", "room"])
    return table.assign(time=[plant.clock(hour) for hour in table["time"]])
