"""The look that all figures share."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from regional._errors import some_of, warn
from regional._language import tr
from regional._types import FloatArray

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#F0E442")
"""Okabe and Ito's palette, which colour-blind readers can tell apart."""
A4_LANDSCAPE = (297 / 25.4, 210 / 25.4)
_RETURN_PERIODS = np.array([1.1, 2, 5, 10, 30, 100, 300, 1000, 10_000, 100_000])


def new_figure(
    rows: int = 1, columns: int = 1, *, size: tuple[float, float] = (8, 5.5)
) -> tuple[Figure, Any]:
    """A figure of `size` inches with its Axes, or an array of them. It needs no display."""
    figure = Figure(figsize=size, layout="constrained")
    return figure, figure.subplots(rows, columns)


def new_sheet(rows: int = 1) -> tuple[Figure, Any]:
    """A figure that fills A4 in landscape, with the margin that a printer needs."""
    figure, axes = new_figure(rows, size=A4_LANDSCAPE)
    figure.set_layout_engine("constrained", w_pad=0.35, h_pad=0.12)
    return figure, axes


def add_title(figure: Figure, name: str, subject: str) -> None:
    """The subject, after the user's `name` for the study or river if there is one."""
    figure.suptitle(f"{plain(name)}: {subject}" if name else subject, fontweight="bold")


def with_notes(figure: Figure, of_means: bool, *, footnote: str = "") -> Figure:
    """The figure, which says below its title if its floods are no peaks, and has any footnote."""
    if of_means:
        lines = [figure.get_suptitle(), tr("Maxima of means, not peaks")]
        figure.suptitle("\n".join(filter(None, lines)), fontweight="bold")
    if footnote:
        figure.supxlabel(plain(footnote), x=0.97, ha="right", fontsize=8, color="0.35")
    return figure


def plain(text: str) -> str:
    """A user's text as a label that matplotlib does not read as a formula."""
    return text.replace("$", r"\$")


def gumbel_scale(return_periods: ArrayLike) -> FloatArray:
    """Where return periods stand on Gumbel paper."""
    return -np.log(-np.log1p(-1 / np.asarray(return_periods, float)))


def mark_return_periods(axes: Axes, up_to: float = 1000) -> None:
    """The ticks and the label of Gumbel paper."""
    ticks = _RETURN_PERIODS[up_to >= _RETURN_PERIODS]
    axes.set_xticks(gumbel_scale(ticks), [f"{tick:g}" for tick in ticks])
    axes.set_xlabel(tr("Return period (years)"))


@contextmanager
def missing_letters_told_once() -> Iterator[None]:
    """Matplotlib warns each time that it measures or draws a letter that its font lacks."""
    letters, show = dict[str, None](), warnings.showwarning

    def collect(message: Warning | str, *where: Any, **more: Any) -> None:
        if found := re.match(r"Glyph (\d+) ", str(message)):
            letters[chr(int(found[1]))] = None
        else:
            show(message, *where, **more)

    with warnings.catch_warnings():
        warnings.filterwarnings("always", "Glyph ")
        warnings.showwarning = collect
        yield
    if letters:
        warn(f"the figures show boxes for letters that their font lacks: {some_of(letters)}")
