"""Which flags of a gauge are doubts about it, and how the places that lean on it name them."""

from collections.abc import Sequence

import pandas as pd

SEPARATOR = "; "
MEANS_FLAG = "means_not_peaks"
SUSPECT_YEARS = ("suspect_high_year", "suspect_low_year", "extended_from_suspect")
"""How much these doubts matter was measured, and stands in the gauge's `suspect_effect`."""
ASSUMED_ERRORS = {
    "unusual_discharge": 2.0,
    **dict.fromkeys(("outlier_gauge", "snap_uncertain", "other_river_name", "area_not_reported"), 0.2),
    "unstable_fit": 0.2,
}
"""For the other doubts that a gauge's floods are right, or are those of its river: the error of ln HQ."""
# Many sound records have one of these. As a flag they would stand on most reaches, and so tell nothing.
_LESSER_DOUBTS = (
    *("converted_from_means", "flood_above_bound", "trend", "jump", "high_outlier", "low_outlier"),
    *("area_mismatch", "snapped_far"),
)


def doubts_of(gauges: pd.DataFrame) -> dict[str, list[str]]:
    """The flags of each used gauge that are doubts about it, the gravest first."""
    doubts = (*SUSPECT_YEARS, *ASSUMED_ERRORS, *_LESSER_DOUBTS)
    flags = gauges.loc[gauges["used"], "flags"].str.split(",")
    found = {gauge: [word for word in doubts if word in own] for gauge, own in flags.items()}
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
    doubts = doubts_of(gauges) if field else {}
    starts = {
        gauge: entries.find(SEPARATOR + entry_of(gauge, own) + SEPARATOR) for gauge, own in doubts.items()
    }
    return {gauge: doubts[gauge] for gauge in sorted(starts, key=starts.__getitem__) if starts[gauge] >= 0}


def is_of_means(gauges: pd.DataFrame) -> bool:
    """Whether a run rests on maxima of means alone, so that none of its floods is a peak."""
    flags = gauges.loc[gauges["used"], "flags"]
    return len(flags) > 0 and bool(flags.str.contains(MEANS_FLAG).all())
