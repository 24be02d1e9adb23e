"""The look of schedule.xlsx: sheets of tables in which text stays text and times keep every digit."""

import math
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from functools import cache, partial
from typing import Any

from xlsxwriter import Workbook

from hybrid.schedule.handouts.listing import CLOCK, DAY_AND_TIME, IN_FULL, TEXT, VOLUME, Cell, Column, Listing, Row

NAVY, RED, GREY = "#1F3A5F", "#B3261E", "#5F6B7A"
_LINE_POINTS = 15
_ALARM = {"font_color": RED, "bg_color": "#FDE7E5"}


class Book:
    """A workbook with one style. `warning` heads every sheet, and `volume_form` stands in for `VOLUME`."""

    def __init__(self, workbook: Workbook, warning: str | None, volume_form: str = VOLUME) -> None:
        self.volume_form = volume_form
        self.workbook, self.warning = workbook, warning
        self._formats: dict[tuple[tuple[str, object], ...], Any] = {}

    def style(self, **properties: object) -> Any:
        key = tuple(sorted(properties.items()))
        if key not in self._formats:
            self._formats[key] = self.workbook.add_format(properties)
        return self._formats[key]


class Sheet:
    """A sheet written from the top down."""

    def __init__(self, book: Book, name: str, title: str, caption: str, *, portrait: bool = False) -> None:
        self.book, self.name, self.worksheet = book, name, book.workbook.add_worksheet(name)
        self.row = 0
        self._widths: dict[int, int] = {}
        self._breaks: list[int] = []
        self.worksheet.hide_gridlines(2)
        if not portrait:
            self.worksheet.set_landscape()
        self.worksheet.set_paper(9)
        self.worksheet.fit_to_pages(1, 0)
        self.worksheet.set_footer("&L&A&R&P / &N")
        self.title(title)
        if book.warning:
            self.worksheet.set_tab_color(RED)
            self.worksheet.set_header("&C&BNOT VALID")
            self.line(book.warning, bold=True, font_size=12, font_color=RED)
        self.line(caption, font_color=GREY)
        self.row += 1

    def line(self, text: str, **style: object) -> None:
        self.worksheet.write_string(self.row, 0, text, self.book.style(**style))
        self.row += 1

    def title(self, text: str) -> None:
        self.line(text, bold=True, font_size=15, font_color=NAVY)

    def page_break(self, before_row: int) -> None:
        self._breaks.append(before_row)
        self.worksheet.set_h_pagebreaks(self._breaks)

    def heading(self, text: str) -> None:
        self.row += 1
        self.line(text, bold=True, font_size=12, font_color=NAVY)

    def pair(self, label: str, value: Cell, form: str = TEXT, *, bold: bool = False) -> None:
        self._put(self.row, 0, label, self._style(0, TEXT, bold=bold))
        self._put(self.row, 1, value, self._style(1, form, bold=bold, align="right"))
        self.row += 1

    def table(self, columns: Sequence[Column], rows: Iterable[Row]) -> None:
        self.worksheet.set_row(self.row, 32)
        for place, column in enumerate(columns):
            look = {"bg_color": GREY if column.derived else NAVY, "font_color": "white", "bold": True}
            style = self.book.style(**look, text_wrap=True, valign="top", **_alignment(place, column.form))
            self.worksheet.write_string(self.row, place, column.title, style)
            self._widen(place, max(len(column.title) // 2, *map(len, column.title.split()), 6) + 3)
        self.row += 1
        styles = cache(partial(self._row_styles, columns))
        for row in rows:
            for place, (cell, style) in enumerate(zip(row.cells, styles(*row[1:]), strict=False)):
                if isinstance(cell, str) and (width := columns[place].wrapped_at):
                    self._wrap(place, cell, style, width)
                else:
                    self._put(self.row, place, cell, style)
            self.row += 1

    def listing(self, listing: Listing) -> None:
        if listing.title:
            self.heading(listing.title)
        if listing.caption:
            self.line(listing.caption, font_color=GREY)
        self.table(listing.columns, listing.rows)

    def _row_styles(self, columns: Sequence[Column], alarm: bool, opens_group: bool, muted: bool) -> list[Any]:
        common: dict[str, object] = {"top": 1, "top_color": NAVY if opens_group else "#E1E5EA"}
        if any(column.wrapped_at for column in columns):
            common["valign"] = "top"
        styles = []
        for place, column in enumerate(columns):
            colour = _ALARM if alarm else {"font_color": GREY} if column.derived or muted else {}
            styles.append(self._style(place, column.form, text_wrap=bool(column.wrapped_at), **common, **colour))
        return styles

    def _wrap(self, place: int, text: str, style: Any, width: int) -> None:
        """The row's height is set, as not every program fits it when the file opens."""
        self.worksheet.write_string(self.row, place, text, style)
        self._widen(place, min(len(text), width))
        if len(text) > width:
            self.worksheet.set_row(self.row, _LINE_POINTS * len(textwrap.wrap(text, width)))

    def scatter(self, place: int, form: str, by_row: Mapping[int, Cell]) -> None:
        """Fills some cells of a column that the rows of its table stopped short of."""
        style = self._style(place, form)
        for row, cell in by_row.items():
            self._put(row, place, cell, style)

    def main_table(self, columns: Sequence[Column], rows: Iterable[Row]) -> None:
        """A table that has the sheet to itself: it can be filtered, and its header stays in view and prints."""
        header = self.row
        self.table(columns, rows)
        self.worksheet.freeze_panes(header + 1, 0)
        self.worksheet.autofilter(header, 0, self.row - 1, len(columns) - 1)
        self.worksheet.repeat_rows(header)

    def _style(self, place: int, form: str, **look: object) -> Any:
        shown = self.book.volume_form if form == VOLUME else form
        return self.book.style(num_format=shown, **(_alignment(place, form) | look))

    def _put(self, row: int, place: int, cell: Cell, style: Any) -> None:
        if isinstance(cell, str):
            self.worksheet.write_string(row, place, cell, style)
            self._widen(place, len(cell) + 1)
        elif isinstance(cell, datetime):
            self.worksheet.write_datetime(row, place, cell, style)
            self._widen(place, len(style.num_format) + 1)
        elif cell is None or not math.isfinite(cell):
            self.worksheet.write_blank(row, place, None, style)
        else:
            # Rounding noise would otherwise show as -0.000.
            self.worksheet.write_number(row, place, 0.0 if -1e-9 < cell < 0 else cell, style)
            self._widen(place, len(f"{cell:,.3f}") + (7 if style.num_format == IN_FULL else 1))

    def _widen(self, place: int, characters: int) -> None:
        if characters > self._widths.get(place, 0):
            self._widths[place] = characters
            self.worksheet.set_column(place, place, min(characters + 2, 100))


def _alignment(place: int, form: str) -> dict[str, Any]:
    return {"align": "left" if form in (TEXT, CLOCK, DAY_AND_TIME) else "right", "indent": 1 if place else 0}
