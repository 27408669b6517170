"""Gauges that seem to have been placed on the wrong river."""

import numpy as np
import pandas as pd

from regional.methods import AreaFactor, GaugedCatchments

_FEWEST_GAUGES = 5
_TOLERATED_SDS = 3
_TOLERATED_RATIO, _TOLERATED_RATIO_IF_RENAMED = 3, 2


def misplaced_gauges(
    gauged: GaugedCatchments, reported_area_km2: pd.Series, flags: pd.Series
) -> dict[str, tuple[str, str]]:
    """Gauges with no reported area whose floods do not suit the river at their position.

    Position alone puts a mill race on the river beside it, and that river would get the race's floods.
    Another name than the river's is further evidence. Two races must not vouch for each other, so the gauges
    with a reported area judge, where there are enough.
    """
    ids = gauged.catchments.ids
    unconfirmed = reported_area_km2[ids].isna().to_numpy()
    if not unconfirmed.any() or len(gauged) < _FEWEST_GAUGES:
        return {}
    judges = ~unconfirmed | ((~unconfirmed & ~gauged.index_flood_only).sum() < _FEWEST_GAUGES)
    method = AreaFactor().fit(gauged.take(judges))
    expected = method.predict(gauged.catchments).floods[:, 0]
    expected[judges] = method.leave_one_out().floods[:, 0]
    ratio = gauged.floods[:, 0] / expected
    miss = np.abs(np.log(ratio))
    tolerated = np.where(
        flags[ids].str.contains("other_river_name"),
        np.log(_TOLERATED_RATIO_IF_RENAMED),
        max(_TOLERATED_SDS * 1.48 * np.median(miss), np.log(_TOLERATED_RATIO)),
    )
    return {
        ids[row]: (
            "implausible_area",
            f"has no area_km2, and its MHQ is {ratio[row]:.2g} times what the "
            f"{gauged.catchments.area_km2[row]:.1f} km² at its position suggest; give its area",
        )
        for row in np.flatnonzero(unconfirmed & (miss > tolerated))
    }
