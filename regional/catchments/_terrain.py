"""From a raster to a flow grid: the sea and voids of a DEM, and the codes of given directions."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from regional._compiled import kernel
from regional._errors import InputError, some_of, warn
from regional._types import BoolArray, FloatArray, IntArray
from regional.catchments._flow import (
    NEIGHBOUR_COLUMNS,
    NEIGHBOUR_ROWS,
    NO_LAND,
    PIT,
    Directions,
    FlowGrid,
    describe_cell,
    edge_cells,
    link_cells,
    neighbour_distances_m,
    steepest_descent,
)
from regional.catchments._grid import Cells, CellValues, RasterInMemory
from regional.catchments._projection import Geometries
from regional.catchments._tree import add_downstream, headwaters_first

# A gap in the data is the sea if most of its shore is this low. Any shore at the second height is a coast.
LOW_SHORE_M = 10
_BEACH_M = 2
_FLAT_SEA_CELLS = 1000


@dataclass(frozen=True)
class _Coding:
    name: str
    directions: tuple[int, ...]
    """East, west, south, north, south-east, north-west, south-west, north-east."""
    ends: tuple[int, ...]
    """Pits, and cells that drain off the grid."""


_CODINGS = {
    "d8": _Coding("ESRI D8", (1, 16, 4, 64, 2, 32, 8, 128), (0,)),
    "ldd": _Coding("PCRaster LDD", (6, 4, 2, 8, 3, 7, 1, 9), (5,)),
    "whitebox": _Coding("Whitebox", (2, 32, 8, 128, 4, 64, 16, 1), (0,)),
    "taudem": _Coding("TauDEM", (1, 5, 7, 3, 8, 4, 6, 2), ()),
    "grass": _Coding("GRASS", (8, 4, 6, 2, 7, 3, 5, 1), tuple(range(-8, 1))),
    "saga": _Coding("SAGA", (2, 6, 4, 0, 3, 7, 5, 1), (-1,)),
}
_Numbers = NDArray[np.int16]
_UNKNOWN = 255
# Codes are looked up in a table that begins at the lowest one, and ends with no data and any other value.
_LOWEST, _MISSING, _OTHER = -8, 256, 257
_MOST_SAMPLES = 100_000
# Of the steepest fall, directions that are turned by 45° keep about 0.7.
_CLEAR_FALL, _CLEAR_LEAD = 0.2, 1.15
_CLEARLY_LARGER_BASIN = 2
_SAMPLE_SIDE = 1000


@dataclass(frozen=True, eq=False)
class Dem:
    """Elevations in metres.

    `measured` has no data at sea and in voids. In `surface` the voids are interpolated, so that water can
    cross them. `coast` are the cells beside the sea, and `rim` those beside land that the model lacks.
    """

    measured: RasterInMemory
    surface: RasterInMemory
    coast: IntArray
    rim: IntArray
    void_cells: int

    def flow(self, rivers: Geometries | None = None, burn_depth_m: float = 0) -> FlowGrid:
        """Steepest descent, on a surface that is lowered along `rivers`, which are in the grid's system."""
        grid, elevation = self.surface.grid, self.surface.values
        if rivers is not None and burn_depth_m > 0:
            from rasterio.features import rasterize

            on_river = rasterize(rivers, grid.shape, transform=grid.affine, dtype="uint8").view(bool)
            elevation = elevation.copy()
            elevation[on_river] -= burn_depth_m
        downstream = steepest_descent(elevation, neighbour_distances_m(*grid.sides_m), self.coast)
        return FlowGrid(grid, downstream, ~np.isnan(elevation).ravel(), self.rim)


def prepare_dem(raster: RasterInMemory, sea_level_m: float | None = None) -> Dem:
    """Tell the sea, the land beyond the data and voids apart. The raster's sea is set to no data."""
    elevation = raster.values
    if sea_level_m is not None:
        labels, outer = _regions(~(elevation > sea_level_m))
        elevation[outer[labels]] = np.nan
    labels, outer = _regions(np.isnan(elevation))
    shore, region = _shores(labels)
    height = elevation.ravel()[shore] - (sea_level_m or 0)
    is_coast = (pd.Series(height).groupby(region).transform("median") <= LOW_SHORE_M) | (height <= _BEACH_M)
    coast = shore[outer[region] & is_coast]
    rim = np.setdiff1d(np.concatenate([shore[outer[region]], edge_cells(raster.grid)]), coast)

    surface, void_cells = raster, 0
    if not outer[1:].all():
        voids = np.flatnonzero(np.append(False, ~outer[1:])[labels])
        surface, void_cells = RasterInMemory(raster.grid, elevation.copy()), len(voids)
        _close_voids(surface.values, voids)
    return Dem(raster, surface, coast, rim, void_cells)


def has_sea_at_zero(elevation: CellValues) -> bool:
    """Whether a large flat at exactly 0 reaches the edge, which is how many models show the sea."""
    flat = elevation == 0
    if np.count_nonzero(flat) < _FLAT_SEA_CELLS:
        return False
    labels, outer = _regions(flat)
    return bool(np.bincount(labels[flat], minlength=len(outer))[outer].max(initial=0) >= _FLAT_SEA_CELLS)


def _regions(mask: BoolArray) -> tuple[Cells, BoolArray]:
    """Number the connected regions from 1, and say for each number whether it reaches the grid's edge."""
    from scipy.ndimage import label

    labels, count = label(mask, np.ones((3, 3)))
    outer = np.zeros(count + 1, bool)
    outer[np.concatenate([labels[0], labels[-1], labels[:, 0], labels[:, -1]])] = True
    outer[0] = False
    return labels, outer


@kernel
def _shores(labels: Cells) -> tuple[IntArray, IntArray]:
    """The cells that lie beside a region, each with that region."""
    rows, columns = labels.shape
    cells, regions = [], []
    for row in range(rows):
        above, here, below = labels[max(row - 1, 0)], labels[row], labels[min(row + 1, rows - 1)]
        for column in range(columns):
            if here[column] == 0:
                left, right = max(column - 1, 0), min(column + 1, columns - 1)
                region = max(above[left], above[column], above[right], here[left], here[right])
                region = max(region, below[left], below[column], below[right])
                if region:
                    cells.append(row * columns + column)
                    regions.append(np.int64(region))
    return np.array(cells), np.array(regions)


@kernel
def _close_voids(elevation: CellValues, voids: IntArray) -> None:
    """Ring by ring from the outside, give each cell the mean of its known neighbours."""
    columns = elevation.shape[1]
    height = elevation.ravel()
    while len(voids):
        means = np.empty(len(voids), np.float32)
        for index, cell in enumerate(voids):
            total, count = 0.0, 0
            for middle in (cell - columns, cell, cell + columns):
                for neighbour in range(middle - 1, middle + 2):
                    if not np.isnan(height[neighbour]):
                        total, count = total + height[neighbour], count + 1
            means[index] = total / count
        remaining = 0
        for index, cell in enumerate(voids):
            height[cell] = means[index]
            if np.isnan(means[index]):
                voids[remaining] = cell
                remaining += 1
        voids = voids[:remaining]


def decode_directions(
    raster: RasterInMemory, codes: str | None = None, dem: RasterInMemory | None = None
) -> FlowGrid:
    """Read the stated `codes`, or those that the values and the `dem` show. Neither may contradict them."""
    grid, numbers = raster.grid, _code_positions(raster.values)
    present = np.zeros(_OTHER - _LOWEST + 1, bool)
    present[numbers] = True
    meanings = {key: _meanings(key, present) for key in _CODINGS}
    fitting = {key: own for key, own in meanings.items() if (own[present] != _UNKNOWN).all()}
    chosen = codes or _usual_coding(present)
    falls = {} if dem is None else _falls(raster, numbers, fitting, dem)
    best = max(falls, key=falls.__getitem__, default=chosen)
    if falls.get(best, 0) > max(_CLEAR_FALL, _CLEAR_LEAD * falls.get(chosen, 0)):
        cause = f"its directions run down the DEM as {_CODINGS[best].name} codes"
        if codes is not None:
            raise InputError(f"{cause}, and not as those of {_CODINGS[codes].name}", _how_to_choose([best]))
        warn(f"{cause}, and are read as such", f'Add flow_direction_codes = "{best}" to confirm this.')
        chosen = best
    elif falls.get(chosen, 0) < -_CLEAR_FALL:
        remedy = "Check that the two grids show the same land, and that north is up in both."
        raise InputError(f"as {_CODINGS[chosen].name} codes its directions run up the DEM", remedy)
    elif codes is None and falls.get(chosen, 0) <= _CLEAR_FALL:
        _require_no_rival(chosen, numbers, present, fitting)

    direction = meanings[chosen][numbers]
    if chosen not in fitting:
        wrong = np.flatnonzero(direction == _UNKNOWN)
        remedy = "Declare the no-data value in the file, or fill the sinks and derive the directions again."
        raise InputError(
            f"{len(wrong)} cells have values that are no {_CODINGS[chosen].name} codes: "
            f"{some_of(f'{value:g}' for value in np.unique(raster.values.ravel()[wrong]))}",
            _how_to_choose(list(fitting)) if fitting else remedy,
            place=describe_cell(grid, wrong[0]),
        )
    return FlowGrid(grid, link_cells(direction), direction.ravel() != NO_LAND, edge_cells(grid))


def _code_positions(values: CellValues) -> _Numbers:
    """The place of each value in a table of meanings."""
    with np.errstate(invalid="ignore"):
        numbers = values.astype(np.int16)
    numbers[(numbers != values) | (numbers < _LOWEST) | (numbers >= _MISSING)] = _OTHER
    numbers[np.isnan(values)] = _MISSING
    numbers -= _LOWEST
    return numbers


def _has_codes(present: BoolArray, *codes: int) -> bool:
    return bool(present[np.array(codes) - _LOWEST].any())


def _meanings(key: str, present: BoolArray) -> Directions:
    coding, meaning = _CODINGS[key], np.full(len(present), _UNKNOWN, np.uint8)
    # Undeclared, 247 is pyflwdir's no data. 255 is ArcGIS's, but a pit to pyflwdir.
    ends = (*coding.ends, 255) if key == "d8" and _has_codes(present, 247, _MISSING) else coding.ends
    for codes, means in (((0, 247, 255, _MISSING), NO_LAND), (coding.directions, np.arange(8)), (ends, PIT)):
        meaning[np.array(codes, int) - _LOWEST] = means
    return meaning


def _usual_coding(present: BoolArray) -> str:
    return "ldd" if _has_codes(present, 3, 5, 6, 7, 9) and not _has_codes(present, 16, 32, 64, 128) else "d8"


def _how_to_choose(keys: list[str]) -> str:
    options = " or ".join(f'"{key}" ({_CODINGS[key].name})' for key in keys)
    return f"Set flow_direction_codes in [terrain] to {options}, as the program that wrote it uses."


def _falls(
    raster: RasterInMemory, numbers: _Numbers, meanings: dict[str, Directions], dem: RasterInMemory
) -> dict[str, float]:
    """For each coding, the fall along its directions as a share of the steepest. None on level ground."""
    grid = raster.grid
    rows, columns = np.divmod(
        np.arange(0, grid.cell_count, grid.cell_count // _MOST_SAMPLES | 1), grid.columns
    )
    # A coarser DEM has the same height in neighbouring cells.
    step = max(round(dem.grid.cell_size_m / grid.cell_size_m), 1)

    def height(down: int, across: int) -> FloatArray:
        return dem.at(*grid.coordinates(columns + 0.5 + step * across, rows + 0.5 + step * down), grid.crs)

    around = np.column_stack(list(map(height, NEIGHBOUR_ROWS, NEIGHBOUR_COLUMNS)))
    slopes = (height(0, 0)[:, None] - around) / neighbour_distances_m(*grid.sides_m)[rows]
    known = np.isfinite(slopes).all(axis=1)
    slopes, found, falls = slopes[known], numbers[rows[known], columns[known]], {}
    for key, meaning in meanings.items():
        flowing = np.flatnonzero(meaning[found] < PIT)
        if steepest := slopes[flowing].max(axis=1).clip(0).sum():
            falls[key] = float(slopes[flowing, meaning[found[flowing]]].sum() / steepest)
    return falls


def _require_no_rival(
    usual: str, numbers: _Numbers, present: BoolArray, meanings: dict[str, Directions]
) -> None:
    """Without heights, only the rivers tell: wrong codes scatter the water, or send it round in circles."""
    top, left = (max(side - _SAMPLE_SIDE, 0) // 2 for side in numbers.shape)
    middle = numbers[top : top + _SAMPLE_SIDE, left : left + _SAMPLE_SIDE]
    largest = {key: _largest_basin(meaning[middle]) for key, meaning in meanings.items()}
    ranked = sorted(largest, key=lambda key: -largest[key])
    if usual == "d8":
        is_open = not _has_codes(present, 0, 16, 32, 64, 128)
    else:
        is_open = all(_has_codes(present, code) for code in range(1, 8)) and not _has_codes(present, 9)
    if usual in largest and largest[ranked[0]] > _CLEARLY_LARGER_BASIN * largest[usual]:
        better, worse = _CODINGS[ranked[0]].name, _CODINGS[usual].name
        cause = f"its water gathers far better as {better} than as {worse} codes"
        raise InputError(cause, _how_to_choose([ranked[0], usual]))
    if is_open and len(ranked) > 1:
        raise InputError("its values fit the codes of several programs", _how_to_choose(ranked))


def _largest_basin(directions: Directions) -> float:
    downstream, cells = link_cells(directions), np.ones((directions.size, 1))
    add_downstream(cells, downstream, headwaters_first(downstream))
    return float(cells.max())
