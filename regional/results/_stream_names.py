"""What to call a stream that has no name."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from regional._language import tr
from regional.catchments import NO_INDEX, largest_of_each


def stream_names(reaches: pd.DataFrame, ids: Sequence[str] | None = None) -> pd.Series:
    """The river of each reach, or of those with these `ids`, in the current language.

    A stream without a name is called after the first named river that its water reaches, and that river's
    kilometre there. It is an indirect tributary if it joins a larger nameless stream on the way.

    >>> reaches = pd.DataFrame(
    ...     {
    ...         "river": ["Gail", "", "", "", ""],
    ...         "downstream_id": [None, "a", "b", "b", None],
    ...         "area_km2": [900, 30, 20, 5, 8],
    ...         "upper_river_km": 34.2,
    ...         "km_source": "official",
    ...     },
    ...     list("abcde"),
    ... )
    >>> print(*stream_names(reaches, ["a", "c", "d", "e"]), sep="\\n")
    Gail
    Tributary of the Gail at km 34.2
    Indirect tributary of the Gail at km 34.2
    Nameless stream
    """
    rivers = reaches["river"].fillna("").to_numpy(object)
    downstream = reaches.index.get_indexer(reaches["downstream_id"])
    largest = largest_of_each(downstream, reaches["area_km2"].to_numpy(float), len(reaches))
    asked = reaches.index if ids is None else pd.Index(ids)
    start = reaches.index.get_indexer(asked)

    is_nameless = np.append(rivers == "", False)
    joined, is_indirect = start.copy(), np.zeros(len(start), bool)
    walking = np.flatnonzero(is_nameless[joined])
    while len(walking):
        above = joined[walking]
        joined[walking] = below = downstream[above]
        is_indirect[walking] |= is_nameless[below] & (largest[below] != above)
        walking = walking[is_nameless[below]]

    km, source = reaches["upper_river_km"].to_numpy(float), reaches["km_source"].to_numpy(object)
    names, nameless = rivers[start], is_nameless[start]
    cases, case_of = np.unique(2 * joined[nameless] + is_indirect[nameless], return_inverse=True)
    words = [
        tr("Nameless stream") if row == NO_INDEX else _tributary(rivers[row], km[row], source[row], indirect)
        for row, indirect in zip(*np.divmod(cases, 2), strict=True)
    ]
    names[nameless] = np.array(words, object)[case_of]
    return pd.Series(names, asked, dtype=str)


def _tributary(river: str, km: float, km_source: str, is_indirect: bool) -> str:
    pattern = tr("Indirect tributary of the {river}") if is_indirect else tr("Tributary of the {river}")
    stream = pattern.format(river=river)
    if np.isnan(km):
        return stream
    if km_source == "measured":
        return tr("{stream} at km {km:,.1f} (not official)", stream=stream, km=km)
    return tr("{stream} at km {km:,.1f}", stream=stream, km=km)
