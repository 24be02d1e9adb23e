"""Profit against time: a panel for each case, a colour for each contender, a line for each seed."""

import math
from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from benchmarks.figures import grouped
from benchmarks.records import RunRecord


def plot(records: list[RunRecord], path: Path) -> None:
    groups = grouped(records)
    colours = {name: f"C{i}" for i, name in enumerate(dict.fromkeys(record.job.contender for record in records))}
    columns = math.ceil(math.sqrt(len(groups)))
    rows = math.ceil(len(groups) / columns)
    figure = Figure(figsize=(max(5 * columns, 7), 3.2 * rows + 0.8), layout="constrained")
    longest = max(record.seconds for record in records)
    for place, (case, group) in enumerate(groups.items(), 1):
        panel = figure.add_subplot(rows, columns, place)
        for name, seeds in group.items():
            for record in (record for record in seeds if record.history):
                seconds, profits = zip(*record.history, (record.seconds, record.history[-1][1]), strict=True)
                panel.step(seconds, profits, where="post", color=colours[name], alpha=0.8, marker="o", markevery=[0])
        panel.set(title=case, xscale="log", xlim=(0.5, max(1.1 * longest, 10)), xlabel="seconds", ylabel="profit")
        panel.xaxis.set_major_formatter("{x:g}")
        panel.yaxis.set_major_formatter("{x:,.10g}")
        panel.grid(alpha=0.3)
        if none := [name for name, seeds in group.items() if not any(record.history for record in seeds)]:
            text = "\n".join(["no schedule:", *none])
            panel.text(0.98, 0.03, text, transform=panel.transAxes, ha="right", va="bottom", fontsize="small")
    handles = [Line2D([], [], color=colour, label=name) for name, colour in colours.items()]
    figure.legend(handles=handles, loc="outside lower center", ncols=4, frameon=False)
    figure.savefig(path, dpi=110)
