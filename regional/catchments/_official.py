"""Official river names and kilometres, passed on to the reaches that a grid gives."""

import numpy as np
import pandas as pd
import shapely

from regional._types import BoolArray, FloatArray, IntArray
from regional.catchments._links import NO_INDEX, OUTLET, largest_of_each
from regional.catchments._projection import Geometries

_SAMPLES = np.array([0.1, 0.3, 0.5, 0.7, 0.9])


def official_fields(
    reaches: pd.DataFrame, area_km2: FloatArray, lines: Geometries, fields: pd.DataFrame, within_m: float
) -> pd.DataFrame:
    """`river`, `river_km` and `upper_river_km` from the lines that most of each reach runs along."""
    shapes = reaches["geometry"].to_numpy()
    samples = shapely.line_interpolate_point(shapes[:, None], _SAMPLES, normalized=True)
    sample, line = shapely.STRtree(lines).query_nearest(samples.ravel(), within_m, all_matches=False)
    nearest = np.full(samples.size, NO_INDEX)
    nearest[sample] = line
    nearest = nearest.reshape(samples.shape)

    code_of_line, names = pd.factorize(fields["river"])
    codes = np.append(code_of_line, NO_INDEX)[nearest]
    # The name that most samples have is also their median.
    code = np.median(codes, axis=1).astype(np.int64)
    agrees = codes == code[:, None]
    code[2 * agrees.sum(axis=1) < len(_SAMPLES)] = NO_INDEX
    code[_lesser_namesakes(code, reaches["downstream"].to_numpy(np.int64), area_km2)] = NO_INDEX

    km = np.full((2, len(reaches)), np.nan)
    rows = np.flatnonzero(code != NO_INDEX)
    lowest = nearest[rows, len(_SAMPLES) - 1 - agrees[rows, ::-1].argmax(axis=1)]
    highest = nearest[rows, agrees[rows].argmax(axis=1)]
    with_flow = _drawn_with_flow(lines, nearest, samples)
    for side, (end, line) in enumerate(((-1, lowest), (0, highest))):
        share = shapely.line_locate_point(lines[line], shapely.get_point(shapes[rows], end), normalized=True)
        lower, upper = fields[["river_km", "upper_river_km"]].to_numpy(float)[line].T
        upper = np.where(np.isnan(upper), lower + shapely.length(lines[line]) / 1000, upper)
        km[side, rows] = lower + (upper - lower) * np.where(with_flow[line], 1 - share, share)
    river = np.append(np.asarray(names, object), "")[code]
    return pd.DataFrame({"river": river, "river_km": km[0], "upper_river_km": km[1]}, reaches.index)


def _lesser_namesakes(code: IntArray, downstream: IntArray, area_km2: FloatArray) -> IntArray:
    """A short tributary lies near the main river all along, but only the largest inflow bears its name."""
    rows = np.flatnonzero((code != NO_INDEX) & (downstream != OUTLET))
    _, group = np.unique(np.column_stack([downstream[rows], code[rows]]), axis=0, return_inverse=True)
    return np.setdiff1d(rows, rows[largest_of_each(group, area_km2[rows], group.max(initial=NO_INDEX) + 1)])


def _drawn_with_flow(lines: Geometries, nearest: IntArray, samples: Geometries) -> BoolArray:
    same = (nearest[:, 1:] == nearest[:, :-1]) & (nearest[:, 1:] != NO_INDEX)
    line = nearest[:, 1:][same]
    before, after = (
        shapely.line_locate_point(lines[line], part[same]) for part in (samples[:, :-1], samples[:, 1:])
    )
    return np.bincount(line, after - before, len(lines)) >= 0
