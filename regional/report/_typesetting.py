"""The parts that a statement is made of, and how Typst sets them on A4."""

import json
import shutil
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import matplotlib
import typst
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font

from regional._errors import some_of, warn
from regional._language import localise_ticks
from regional.figures import new_figure
from regional.formats import Picture
from regional.report._sheet_content import SheetTable

TEXT_WIDTH_MM, HALF_WIDTH_MM = 166, 79.5
FIGURE_STYLE: Any = {"font.size": 7.5, "pdf.fonttype": 42, "axes.linewidth": 0.6}
_TEMPLATE = Path(__file__).parent / "templates" / "statement.typ"
# Typst brings the font of the text. That of the figures has the letters which it lacks.
_FONTS = Path(matplotlib.get_data_path(), "fonts", "ttf")

Part = Mapping[str, Any]
"""A paragraph, list, table or figure, as the template takes it."""


def section(title: str, *parts: Part | None, whole_mm: float = 170) -> Part | None:
    """The parts that there are under a heading, or None. Up to a height of `whole_mm` it is not split."""
    given = list(filter(None, parts))
    return {"title": title, "parts": given, "whole_mm": whole_mm} if given else None


def paragraph(*sentences: str) -> Part | None:
    """Running text."""
    return {"kind": "text", "text": " ".join(filter(None, sentences))} if any(sentences) else None


def note(*sentences: str) -> Part | None:
    """Small print, as below a table."""
    return {"kind": "note", "text": " ".join(filter(None, sentences))} if any(sentences) else None


def bullets(items: Sequence[str]) -> Part | None:
    """A list."""
    return {"kind": "list", "items": items} if items else None


def facts(rows: Iterable[tuple[str, str]]) -> Part:
    """Labels with their values."""
    return {"kind": "facts", "rows": list(rows)}


def table(cells: SheetTable | None, widths: Sequence[float] = (), words: Sequence[int] = (0,)) -> Part | None:
    """`widths` are shares; without them the first column takes the rest. Columns of `words` stand left."""
    return {"kind": "table", "widths": widths, "words": words, **asdict(cells)} if cells else None


def beside(left: Iterable[Part | None], right: Iterable[Part | None]) -> Part | None:
    """Two columns of parts."""
    sides = [own for side in (left, right) if (own := list(filter(None, side)))]
    return {"kind": "beside", "sides": sides} if sides else None


class Drawing(NamedTuple):
    """A figure in the size in which it is printed."""

    part: Part
    axes: Any


def drawing(height_mm: float, width_mm: float = TEXT_WIDTH_MM, *, is_map: bool = False) -> Drawing:
    """Empty axes. Those of a map have their final size at once, since its scale depends on that."""
    size = width_mm / 25.4, height_mm / 25.4
    if is_map:
        legend = 7 / height_mm if width_mm == TEXT_WIDTH_MM else 0.003
        figure = Figure(figsize=size)
        axes = figure.add_axes((0.002, legend, 0.996, 0.997 - legend))
    else:
        figure, axes = new_figure(size=size)
    return Drawing({"kind": "figure", "file": figure}, axes)


def typeset(document: Mapping[str, Any], file: Path) -> None:
    """Write the PDF. The `document` holds what the template reads, with figures and pictures as they are."""
    with TemporaryDirectory(dir=file.parent) as scratch:
        folder, names = Path(scratch), list[str]()

        def saved(figure: Figure) -> str:
            names.append(f"{len(names)}.pdf")
            localise_ticks(figure)
            figure.savefig(folder / names[-1], dpi=170)
            return names[-1]

        logo: Picture | None = document["logo"]
        if logo is not None:
            (folder / "logo.png").write_bytes(logo.content)
        text = json.dumps({**document, "logo": logo and "logo.png"}, default=saved, ensure_ascii=False)
        (folder / "statement.json").write_text(text, "utf-8", errors="replace")
        source = Path(shutil.copy(_TEMPLATE, folder))
        file.write_bytes(typst.compile(source, root=folder, font_paths=_fonts()))
    font = FT2Font(str(_FONTS / "DejaVuSans.ttf"))
    if lacking := [
        own for own in dict.fromkeys(text) if own.isprintable() and not font.get_char_index(ord(own))
    ]:
        warn(f"the statement shows boxes for letters that its font lacks: {some_of(lacking)}")


@cache
def _fonts() -> typst.Fonts:
    """Not the machine's own, so that a statement looks the same everywhere."""
    return typst.Fonts(include_system_fonts=False, font_paths=[_FONTS])
