"""Decimal commas on the axes of a figure."""

import re

from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import Formatter

from regional._language._translation import current_language, use_language, with_local_marks

_NUMBER = re.compile(r"[−+-]?[\d.,]+")


def localise_ticks(figure: Figure) -> None:
    """Give every tick that is a number the current language's marks. Call it once the figure is complete."""
    if current_language() == "en":
        return
    for axis in figure.findobj(Axis):
        if not isinstance(axis.get_major_formatter(), _LocalMarks):
            axis.set_major_formatter(_LocalMarks(axis.get_major_formatter()))
            axis.set_minor_formatter(_LocalMarks(axis.get_minor_formatter()))


class _LocalMarks(Formatter):
    def __init__(self, original: Formatter) -> None:
        self._original, self._language = original, current_language()

    def __call__(self, x: float, pos: int | None = None) -> str:
        return self._marked(self._original(x, pos))

    def set_locs(self, locs: list[float]) -> None:
        self._original.set_locs(locs)

    def get_offset(self) -> str:
        return self._original.get_offset()

    def _marked(self, label: str) -> str:
        with use_language(self._language):
            return with_local_marks(label) if _NUMBER.fullmatch(label) else label
