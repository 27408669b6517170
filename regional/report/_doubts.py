"""Which flags of a gauge are doubts about it, and how the places that lean on it name them."""

from collections.abc import Sequence

import pandas as pd

SEPARATOR = "; "
MEANS_FLAG = "means_not_peaks"
GRAVE_DOUBTS = frozenset({
    "suspect_high_year", "suspect_low_year", "unusual_discharge", "outlier_gauge", "unstable_fit",
    "snap_uncertain", "other_river_name", "area_not_reported",
})  # fmt: skip
"""The record may be wrong, or lie on another river."""
# Many sound records have one of these. As a flag they would stand on most reaches, and so tell nothing.
_LESSER_DOUBTS = frozenset({
    "trend", "jump", "high_outlier", "low_outlier", "flood_above_bound", "converted_from_means",
    "area_mismatch", "snapped_far",
})  # fmt: skip


def doubts_of(gauges: pd.DataFrame) -> dict[str, list[str]]:
    """The flags of each used gauge that are doubts about it, the grave ones first."""
    found = {
        gauge: [
            word for known in (GRAVE_DOUBTS, _LESSER_DOUBTS) for word in flags.split(",") if word in known
        ]
        for gauge, flags in gauges.loc[gauges["used"], "flags"].items()
    }
    return {gauge: words for gauge, words in found.items() if words}


def entry_of(gauge: str, doubts: Sequence[str]) -> str:
    """How the field names a gauge.

    >>> entry_of("G013", ["suspect_high_year", "trend"])
    'G013 (suspect_high_year, trend)'
    """
    return f"{gauge} ({', '.join(doubts)})"


def named_in(field: str, gauges: pd.DataFrame) -> dict[str, list[str]]:
    """The gauges that a place's field names, with their doubts. It is not split, as ids may hold any sign."""
    entries = f"{SEPARATOR}{field}{SEPARATOR}"
    return {
        gauge: words
        for gauge, words in (doubts_of(gauges) if field else {}).items()
        if f"{SEPARATOR}{entry_of(gauge, words)}{SEPARATOR}" in entries
    }


def is_of_means(gauges: pd.DataFrame) -> bool:
    """Whether a run rests on maxima of means alone, so that none of its floods is a peak."""
    return bool(gauges.loc[gauges["used"], "flags"].str.contains(MEANS_FLAG).all())
