"""An offline page with plotly.js inlined, and the blocks that fill it.

A plain `str` is always shown as text; only `Markup` is HTML. Figures are plain dicts in plotly's JSON form, as its
Python figure objects take longer to import and validate than the whole page takes to write."""

import json
from collections.abc import Iterable, Mapping, Sequence
from importlib.resources import files
from itertools import zip_longest
from typing import Any

from markupsafe import Markup, escape

Json = dict[str, Any]

# The browser itself refuses whatever would reach for the network.
_POLICY = "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data: blob:"
_MARKUP = Markup("""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{policy}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
<title>{title}</title>
<style>{style}</style>
</head>
<body>
<main>
<noscript><p class="alert">The charts need JavaScript. Open this file in a browser.</p></noscript>
{body}
</main>
""")


class Figure(str):
    """A number that is already written out. A table sets it to the right."""


def page(title: str, *blocks: Markup) -> bytes:
    """The whole file."""
    own = files("hybrid.report")
    style = Markup(own.joinpath("page.css").read_text(encoding="utf-8"))
    markup = _MARKUP.format(policy=_POLICY, title=title, style=style, body=joined(blocks))
    # The library stays bytes: decoding its 5 MB would take a good part of the time.
    scripts = files("plotly").joinpath("package_data/plotly.min.js"), own.joinpath("page.js")
    inlined = (part for script in scripts for part in (b"<script>", script.read_bytes(), b"</script>\n"))
    return b"".join([markup.encode(errors="replace"), *inlined, b"</body>\n</html>\n"])


def joined(blocks: Iterable[Markup]) -> Markup:
    return Markup("\n").join(blocks)


def label(text: str) -> str:
    """A user's text, for use anywhere in a figure: plotly reads tags, entities and `%{...}` in what it is given."""
    return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;").replace("%", "&#37;")


def chart(data: Sequence[Json], layout: Mapping[str, Any], *, on_time_axis: bool = False) -> Markup:
    """A plotly figure. Those `on_time_axis` zoom together."""
    layout = {"height": 320, **layout}
    figure = json.dumps({"data": data, "layout": layout}, separators=(",", ":"), default=float).replace("<", "\\u003c")
    return Markup('<div class="{}" style="height:{}px"><script>document.currentScript.figure={}</script></div>').format(
        "chart timed" if on_time_axis else "chart", layout["height"], Markup(figure)
    )


def section(anchor: str, heading: str, *blocks: Markup) -> Markup:
    """A headed card, or nothing if it has nothing to show."""
    if not any(blocks):
        return Markup()
    return Markup('<section id="{}"><h2>{}</h2>{}</section>').format(anchor, heading, joined(blocks))


def folded(summary: str, *blocks: Markup) -> Markup:
    """Blocks that stay shut until the reader opens them."""
    return Markup("<details><summary>{}</summary>{}</details>").format(summary, joined(blocks))


def table(headers: Sequence[str], rows: Iterable[Sequence[str | float | None]], looks: Iterable[str] = ()) -> Markup:
    """A table. Numbers are rounded and set to the right, with their header. `looks` are the rows' CSS classes."""
    body = [list(row) for row in rows]
    numeric = [any(isinstance(row[column], int | float | Figure) for row in body) for column in range(len(headers))]
    styles = [' class="number"' if is_numeric else "" for is_numeric in numeric]

    def line(tag: str, cells: Sequence[str | float | None], look: str | None = None) -> Markup:
        shown = (number(cell) if isinstance(cell, int | float) else cell or "" for cell in cells)
        parts = (f"<{tag}{style}>{escape(cell)}</{tag}>" for style, cell in zip(styles, shown, strict=True))
        return Markup(f'<tr class="{look}">' if look else "<tr>") + Markup("".join(parts) + "</tr>")

    return Markup('<div class="scroll"><table><thead>{}</thead><tbody>{}</tbody></table></div>').format(
        line("th", headers), joined(line("td", row, look) for row, look in zip_longest(body, looks))
    )


def number(value: float) -> str:
    """Whole units for a large figure, and up to three digits for a small one."""
    if abs(value) < 100:
        value = round(value, 4) + 0.0
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
