"""Labels that are short, plain, and do not collide."""

from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.patheffects import AbstractPathEffect, withStroke
from matplotlib.ticker import LogLocator, NullLocator
from matplotlib.transforms import Bbox

from regional._language import with_local_marks
from regional._types import FloatArray
from regional.figures._style import plain

HALO: list[AbstractPathEffect] = [withStroke(linewidth=2.2, foreground="white")]
"""Keeps text readable where a line runs through it."""
_FONT_SIZE = 7.5
_TICK_STEPS = ((1, (1, 1.5, 2, 3, 4, 5, 6, 8)), (1.7, (1, 2, 3, 5, 7)), (4.5, (1, 2, 5)), (np.inf, (1,)))
"""For ranges of up to so many decades."""
_LONGEST = 24
_PITCH_POINTS = 10.5
_DIRECTIONS = ((1, 1), (1, -1), (-1, 1), (-1, -1), (1, 0), (-1, 0), (0, 1), (0, -1))
_DISTANCES_POINTS = (4, 12, 21)
_GAP_POINTS = 0.9
_LEADER: dict[str, Any] = {"arrowstyle": "-", "color": "0.45", "linewidth": 0.5, "shrinkA": 0, "shrinkB": 2}
# Cutting a leader at its label's frame takes longer than drawing both.
_UNCUT = {"patchA": None}


def short(text: str) -> str:
    """A user's text as a label of bounded length."""
    if len(text) > _LONGEST and " (" in text:
        text = text[: text.index(" (")]
    return plain(text if len(text) <= _LONGEST else text[: _LONGEST - 1].rstrip() + "…")


def flood_label(quantity: str, *, specific: bool = False) -> str:
    """The field's symbol for a flood.

    >>> flood_label("hq2_33"), flood_label("mhq", specific=True)
    ('HQ2.33', 'MHq')
    """
    label = quantity.upper().replace("_", with_local_marks("."))
    return label.replace("Q", "q") if specific else label


def plain_log_ticks(axis: Axis) -> None:
    """Write out the numbers of a logarithmic axis, as densely as its range allows."""
    decades = np.ptp(np.log10(axis.get_view_interval()))
    steps = next(steps for most, steps in _TICK_STEPS if decades < most)
    axis.set_major_locator(LogLocator(subs=steps, numticks=30))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_locator(NullLocator())


def label_above(axes: Axes, x: FloatArray, texts: Sequence[str], **style: Any) -> None:
    """Upright labels over the axes, each with a leader to its x. Those that come first get the room."""
    figure = axes.get_figure(root=True)
    assert figure is not None
    pitch = _PITCH_POINTS / (axes.get_position().width * figure.get_figwidth() * 72)
    left, right = axes.get_xlim()
    wanted = ((x - left) / (right - left))[: int(0.8 / pitch)]
    order = np.argsort(wanted, kind="stable")
    for row, place in zip(order, _spread(wanted[order], pitch), strict=True):
        axes.annotate(
            " " + short(texts[row]),
            (wanted[row], 1),
            (place, 10),
            xycoords="axes fraction",
            textcoords=("axes fraction", lambda _: Bbox.from_bounds(0, axes.bbox.y1, 1, figure.dpi / 72)),
            rotation=90,
            ha="center",
            va="bottom",
            fontsize=_FONT_SIZE,
            arrowprops=_LEADER | _UNCUT | {"relpos": (0.5, 0), "shrinkB": 0},
            **style,
        )


def _spread(wanted: FloatArray, pitch: float) -> FloatArray:
    """Rising places between 0 and 1, a pitch apart: the mean of pushing all right and pushing all left."""
    steps = pitch * np.arange(len(wanted))
    packed = wanted - steps
    middle = (np.maximum.accumulate(packed) + np.minimum.accumulate(packed[::-1])[::-1]) / 2
    return np.clip(middle, 0, 1 - steps.max(initial=0)) + steps


def label_points(
    axes: Axes, points: FloatArray, texts: Sequence[str], markers: FloatArray, **style: Any
) -> None:
    """Label each point, in order, where no marker, label or legend is in the way.

    Call it last, since it goes by the finished layout.
    """
    figure = axes.get_figure(root=True)
    assert figure is not None
    if figure.get_layout_engine():
        figure.draw_without_rendering()
    size = min(_FONT_SIZE, 0.82 * rcParams["font.size"])
    scale, style = figure.dpi / 72, {"fontsize": size, "textcoords": "offset points", **style}
    centres = axes.transData.transform(markers)
    others = [artist.get_window_extent().extents for artist in [*axes.texts, axes.get_legend()] if artist]
    taken = np.vstack([np.hstack([centres - 3 * scale, centres + 3 * scale]), *others])
    for point, text in zip(points, map(short, texts), strict=True):
        trial = axes.annotate(text, tuple(point), (0, 0), **style)
        half, centre = np.array(trial.get_window_extent().size) / 2, axes.transData.transform(point)
        trial.remove()
        for distance, direction in product(_DISTANCES_POINTS, np.array(_DIRECTIONS)):
            offset = direction * (distance * scale + half)
            box = np.append(centre + offset - half, centre + offset + half)
            if _is_free(box, taken, axes.bbox, _GAP_POINTS * scale):
                leader = _LEADER | {"relpos": tuple((1 - direction) / 2)}
                axes.annotate(
                    text,
                    tuple(point),
                    tuple(offset / scale),
                    ha="center",
                    va="center",
                    arrowprops=leader if distance > _DISTANCES_POINTS[0] else None,
                    in_layout=False,
                    zorder=6,
                    path_effects=HALO,
                    **style,
                )
                taken = np.vstack([taken, box])
                break


def _is_free(box: FloatArray, taken: FloatArray, frame: Bbox, gap: float) -> bool:
    low, high = box[:2], box[2:]
    crossed = ((low - gap < taken[:, 2:]) & (high + gap > taken[:, :2])).all(axis=1)
    return bool((low > frame.min).all() and (high < frame.max).all() and not crossed.any())
