"""Text, tables and figures laid out on A4, in millimetres from the top left corner."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle
from matplotlib.textpath import text_to_path

from regional.report._sheet_content import SheetTable

WIDTH, HEIGHT, MARGIN = 210.0, 297.0, 17.0
TOP, BOTTOM = 14.0, HEIGHT - 19
TEXT_WIDTH = WIDTH - 2 * MARGIN
BLUE, GREY = "#005c91", "#56626d"
ROW = 4.7
_MM_A_POINT = 25.4 / 72
_SIZE = 8.5
_COLUMN_GAP = 3.0


class Page:
    """A sheet of paper. What draws something gives back the height at which that ends."""

    def __init__(self) -> None:
        self.figure = Figure(figsize=(WIDTH / 25.4, HEIGHT / 25.4))

    def text(self, text: str, left: float, top: float, size: float = _SIZE, **style: Any) -> float:
        """One line, which is never read as a formula."""
        baseline = top + size * _MM_A_POINT
        self.figure.text(left / WIDTH, 1 - baseline / HEIGHT, text, size=size, parse_math=False, **style)
        return top + line_height(size)

    def paragraph(
        self, text: str, left: float, top: float, width: float, size: float = _SIZE, **style: Any
    ) -> float:
        """As many lines as the text needs."""
        for line in wrapped(text, width, size):
            top = self.text(line, left, top, size, **style)
        return top

    def note(self, text: str, left: float, top: float, width: float) -> float:
        """Small grey print, as below a table."""
        return self.paragraph(text, left, top, width, 7.5, color=GREY)

    def heading(self, text: str, top: float, left: float = MARGIN) -> float:
        """The title of a part."""
        return self.text(text, left, top, 10.5, weight="bold", color=BLUE) + 0.5

    def box(self, left: float, top: float, width: float, height: float, colour: str) -> None:
        """A coloured ground."""
        x, y, *size = self._shares(left, top, width, height)
        self.figure.add_artist(Rectangle((x, y), size[0], size[1], facecolor=colour, linewidth=0, zorder=-1))

    def table(self, table: SheetTable, left: float, top: float, width: float) -> float:
        """The first column takes the room that the numbers leave."""
        lines = [table.headers, *table.rows]
        widths = [
            _COLUMN_GAP + min(width / 2, max(text_width(line[column], 8, "bold") for line in lines))
            for column in range(1, len(table.headers))
        ]
        for row, (label, *cells) in enumerate(lines, -1):
            style = {
                "weight": "bold" if row == table.marked else "normal",
                "color": GREY if row < 0 else "black",
            }
            if row == table.marked:
                self.box(left, top, width, ROW, "#e4f0f8")
            right = left + width - sum(widths) - 1
            self.text(shortened(label, right - left, 8), left + 1, top + 0.5, 8, **style)
            for cell, room in zip(cells, widths, strict=True):
                right += room
                self.text(shortened(cell, room, 8), right, top + 0.5, 8, ha="right", **style)
            top += ROW
            ends = [left / WIDTH, (left + width) / WIDTH]
            self.figure.add_artist(Line2D(ends, [1 - top / HEIGHT] * 2, color="0.8", linewidth=0.5))
        return top

    def axes(self, left: float, top: float, width: float, height: float) -> Axes:
        """Room for a figure. Its ticks and labels lie outside."""
        return self.figure.add_axes(self._shares(left, top, width, height))

    @staticmethod
    def _shares(left: float, top: float, width: float, height: float) -> tuple[float, float, float, float]:
        return left / WIDTH, 1 - (top + height) / HEIGHT, width / WIDTH, height / HEIGHT


def line_height(size: float = _SIZE) -> float:
    """From one line to the next."""
    return 1.35 * size * _MM_A_POINT


@lru_cache(maxsize=4096)
def text_width(text: str, size: float, weight: str = "normal") -> float:
    """The length of a line."""
    font = FontProperties(size=size, weight=weight)
    return _MM_A_POINT * text_to_path.get_text_width_height_descent(text, font, ismath=False)[0]


def shortened(text: str, width: float, size: float, weight: str = "normal") -> str:
    """The text on one line, ending in an ellipsis if it is too long."""
    text = " ".join(text.splitlines())
    while len(text) > 2 and (needed := text_width(text, size, weight)) > width:
        text = text[: max(1, min(len(text) - 2, int(len(text) * width / needed)))] + "…"
    return text


def wrapped(text: str, width: float, size: float = _SIZE) -> Sequence[str]:
    """The text broken between words."""
    lines: list[str] = []
    used, space = 0.0, text_width("n n", size) - 2 * text_width("n", size)
    for word in " ".join(text.splitlines()).split(" "):
        used += space + text_width(word, size)
        if lines and used <= width:
            lines[-1] += f" {word}"
        else:
            lines.append(shortened(word, width, size))
            used = text_width(lines[-1], size)
    return lines
