"""Soils and rain statistics for design hydrographs. The true floods do not depend on them."""

from dataclasses import dataclass

import numpy as np

from regional.catchments import CellValues
from regional.synthetic._landscape import COVER_CELLS, COVER_CLASSES, Landscape, smooth_noise

SOIL_CELLS = COVER_CELLS
_MINUTES = (15, 60, 180, 720, 1440, 4320)
_YEARS = (2, 10, 100, 300)
_SOIL_LIMITS = (-1.7, -0.1, 1.2)


@dataclass(frozen=True, eq=False)
class DesignData:
    """Soil groups A to D as 1 to 4, and point rain on the grid of the annual rain by minutes and years."""

    soil: CellValues
    rain_mm: dict[tuple[int, int], CellValues]


def make_design_data(landscape: Landscape, rng: np.random.Generator) -> DesignData:
    """Forest stands on the shallower soils. Long rain follows the annual rain more than short rain does."""
    is_forest = landscape.cover == COVER_CLASSES.index("forest")
    tightness = 0.8 * smooth_noise(is_forest.shape, 4, rng) + 0.6 * is_forest
    soil = (1 + np.digitize(tightness, _SOIL_LIMITS)).astype(np.float32)

    wetness = (landscape.rain_mm / 900) ** 0.7 * np.exp(0.04 * smooth_noise(landscape.rain_mm.shape, 10, rng))
    rain_mm = {}
    for minutes in _MINUTES:
        days = minutes / 1440
        two_years = 52 * days**0.28 * wetness ** min(days**0.25, 1)
        for years in _YEARS:
            growth = 1 + 0.28 * days**-0.06 * np.log(years / 2)
            rain_mm[minutes, years] = (two_years * growth).round(1).astype(np.float32)
    return DesignData(soil, rain_mm)
