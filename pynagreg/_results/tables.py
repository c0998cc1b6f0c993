"""Lay out tables as plain text and as HTML."""

import html
import textwrap
import unicodedata
from collections.abc import Sequence
from typing import Any, NamedTuple

_NOTE_WIDTH = 78


class Table(NamedTuple):
    """Cells of text. The first `text_columns` columns align left, and the numbers right."""

    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    text_columns: int = 1


class Summary(str):
    """The text of a summary. A notebook shows it as HTML tables."""

    _html: str

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return self._html

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))


def lay_out(title: str, facts: str, tables: Sequence[Table], notes: Sequence[str]) -> Summary:
    """Put together a title, a line of facts, tables and closing notes."""
    paragraphs = [f"{title}\n{facts}", *map(_as_text, tables)]
    if notes:
        paragraphs.append("\n".join(textwrap.fill(note, _NOTE_WIDTH) for note in notes))
    summary = Summary("\n\n".join(paragraphs))
    summary._html = "\n".join(
        [
            f"<div><p><strong>{html.escape(title)}</strong><br>{html.escape(facts)}</p>",
            *map(_as_html, tables),
            *(f"<p>{html.escape(note)}</p>" for note in notes),
            "</div>",
        ]
    )
    return summary


def _as_text(table: Table) -> str:
    rows = [[" ".join(cell.split()) for cell in row] for row in (table.header, *table.rows)]
    widths = [max(map(_width, column)) for column in zip(*rows, strict=True)]
    lines = [
        "  ".join(
            cell + " " * (width - _width(cell)) if j < table.text_columns else cell.rjust(width)
            for j, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in rows
    ]
    lines.insert(1, "-" * (sum(widths) + 2 * (len(widths) - 1)))
    return "\n".join([table.caption, *lines] if table.caption else lines)


def _width(text: str) -> int:
    """Count a terminal's cells: none for a combining accent, and two for an East Asian letter."""
    letters = (letter for letter in text if not unicodedata.combining(letter))
    return sum(1 + (unicodedata.east_asian_width(letter) in "WF") for letter in letters)


def _as_html(table: Table) -> str:
    def row(cells: Sequence[str], tag: str) -> str:
        sides = ["left"] * table.text_columns + ["right"] * (len(cells) - table.text_columns)
        marked = (
            f'<{tag} style="text-align: {side}">{html.escape(cell)}</{tag}>'
            for side, cell in zip(sides, cells, strict=True)
        )
        return f"<tr>{''.join(marked)}</tr>"

    caption = f"<caption>{html.escape(table.caption)}</caption>" if table.caption else ""
    body = "\n".join(row(cells, "td") for cells in table.rows)
    return (
        f"<table>{caption}\n<thead>{row(table.header, 'th')}</thead>\n"
        f"<tbody>\n{body}\n</tbody></table>"
    )
