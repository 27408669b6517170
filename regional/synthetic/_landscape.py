"""Hill country carved by its own rivers, with its rain, land cover, soils and design rain."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from regional._compiled import kernel
from regional.catchments import OUTLET, Cells, CellValues, add_downstream, route_elevations

RAIN_CELL_M = 1000
COVER_CELL_M = 500
COVER_CLASSES = ("farmland", "forest", "settlement")
_COARSEST_CELL_M = 3200

_RAIN_MINUTES = (15, 60, 180, 720, 1440, 4320)
_RAIN_YEARS = (2, 10, 100, 300)
_SOIL_LIMITS = (-1.7, -0.1, 1.2)


@dataclass(frozen=True, eq=False)
class Landscape:
    """Grids from north to south. Elevations have cells of `cell_m`, and rain and cover larger ones."""

    cell_m: int
    elevation_m: CellValues
    rain_mm: CellValues
    cover: NDArray[np.uint8]


def make_landscape(shape: tuple[int, int], cell_m: int, rng: np.random.Generator) -> Landscape:
    """A landscape that drains to the south."""
    elevation = _carve(shape, cell_m, rng)
    relief = ndimage.gaussian_filter(_block_mean(elevation, RAIN_CELL_M // cell_m), 3)
    rain = (720 + 900 * np.tanh((relief - 250) / 800)) * np.exp(0.1 * smooth_noise(relief.shape, 14, rng))

    steepness = _block_mean(np.hypot(*np.gradient(elevation)), COVER_CELL_M // cell_m)
    steepness = ndimage.gaussian_filter(steepness, 0.8) / steepness.mean()
    cover = (steepness + 0.25 * smooth_noise(steepness.shape, 2.5, rng) > 1.05).astype(np.uint8)
    cover[smooth_noise(cover.shape, 2, rng) - 2 * steepness > 0.4] = COVER_CLASSES.index("settlement")
    return Landscape(cell_m, elevation.round(1), rain.round().astype(np.float32), cover)


def smooth_noise(shape: tuple[int, ...], width_cells: float, rng: np.random.Generator) -> CellValues:
    """A random field of unit variance whose features are about `width_cells` from centre to edge."""
    step = max(1, int(width_cells / 3))
    width = width_cells / step
    margin = int(4 * width) + 1
    rows, columns = (-(-side // step) + 1 for side in shape)
    noise = rng.standard_normal((rows + 2 * margin, columns + 2 * margin), dtype=np.float32)
    coarse = ndimage.gaussian_filter(noise, width)[margin:-margin, margin:-margin]
    return _enlarged(coarse * np.float32(2 * np.sqrt(np.pi) * width), step, shape)


def _enlarged(grid: CellValues, factor: int, shape: tuple[int, ...]) -> CellValues:
    return ndimage.zoom(grid, factor, order=1, mode="nearest", grid_mode=True)[: shape[0], : shape[1]]


def _block_mean(grid: CellValues, side: int) -> CellValues:
    rows, columns = grid.shape
    return grid.reshape(rows // side, side, columns // side, side).mean(axis=(1, 3))


def _carve(shape: tuple[int, int], cell_m: int, rng: np.random.Generator) -> CellValues:
    """From coarse to fine, let the water find its way, then give each cell the slope of a graded river."""
    step, finest_km = _COARSEST_CELL_M // cell_m, cell_m / 1000
    rows, columns = (-(-side // step) for side in shape)
    north, east = np.meshgrid(np.linspace(1, 0, rows), np.linspace(-1, 1, columns), indexing="ij")
    span_km = finest_km * max(shape)
    elevation = (span_km * (3 * north + 2 * np.abs(east + 0.3 * np.sin(5 * north)))).astype(np.float32)
    elevation += 30 * smooth_noise(elevation.shape, 1.2, rng)
    hardness = (0.038 * np.exp(0.8 * north - 0.4 + 0.3 * smooth_noise(north.shape, 2.5, rng))).astype(
        np.float32
    )
    while True:
        cell_km = step * finest_km
        # Roughness makes the rivers wind; a small grid can afford more rounds of it.
        for roughness in (1.0, 0.5, 0.2) if elevation.size < 4e6 else (0.6,):
            bumps = 330 * roughness * cell_km**0.75 * hardness * smooth_noise(elevation.shape, 0.8, rng)
            elevation = (elevation + _graded(elevation + bumps, hardness, cell_km)) / 2
        if step == 1:
            return 250 + ndimage.gaussian_filter(_graded(elevation, hardness, cell_km), 0.7)
        step //= 2
        finer = (-(-shape[0] // step), -(-shape[1] // step))
        elevation, hardness = _enlarged(elevation, 2, finer), _enlarged(hardness, 2, finer)


def _graded(elevation: CellValues, hardness: CellValues, cell_km: float) -> CellValues:
    # Walls leave the south as the only way out.
    walls = ((1, 0), (1, 1))
    walled = np.pad(elevation, walls, constant_values=elevation.max() + 1e4)
    downstream, order = route_elevations(walled, 1000 * cell_km)
    area = np.full((walled.size, 1), cell_km**2, np.float32)
    add_downstream(area, downstream, order)
    rise = 1000 * cell_km * np.pad(hardness, walls).ravel() * (area.ravel() + np.float32(0.06)) ** -0.42
    _stack_upstream(rise, downstream, order, walled.shape[1])
    return rise.reshape(walled.shape)[1:, 1:-1]


@kernel
def _stack_upstream(rise: CellValues, downstream: Cells, order: Cells, columns: int) -> None:
    for cell in order[::-1]:
        below = downstream[cell]
        if below != OUTLET:
            is_diagonal = abs(below - cell) != 1 and abs(below - cell) != columns
            rise[cell] = rise[below] + rise[cell] * (np.sqrt(2) if is_diagonal else 1)


@dataclass(frozen=True, eq=False)
class DesignData:
    """What design hydrographs need. The true floods do not depend on it.

    Soil groups A to D are 1 to 4, on the grid of the cover. Point rain goes by minutes and years.
    """

    soil: CellValues
    rain_mm: dict[tuple[int, int], CellValues]


def make_design_data(landscape: Landscape, rng: np.random.Generator) -> DesignData:
    """Forest stands on the shallower soils. Long rain follows the annual rain more than short rain does."""
    is_forest = landscape.cover == COVER_CLASSES.index("forest")
    tightness = 0.8 * smooth_noise(is_forest.shape, 4, rng) + 0.6 * is_forest
    soil = (1 + np.digitize(tightness, _SOIL_LIMITS)).astype(np.float32)

    wetness = (landscape.rain_mm / 900) ** 0.7 * np.exp(0.04 * smooth_noise(landscape.rain_mm.shape, 10, rng))
    rain_mm = {}
    for minutes in _RAIN_MINUTES:
        days = minutes / 1440
        two_years = 52 * days**0.28 * wetness ** min(days**0.25, 1)
        for years in _RAIN_YEARS:
            growth = 1 + 0.28 * days**-0.06 * np.log(years / 2)
            rain_mm[minutes, years] = (two_years * growth).round(1).astype(np.float32)
    return DesignData(soil, rain_mm)
