"""The steady flow through a surveyed cross-section."""

from dataclasses import KW_ONLY, dataclass

import numpy as np

from regional._errors import InputError
from regional._types import FloatArray
from regional.runoff._limits import require_between, require_positive

_LEVELS = 400


@dataclass(frozen=True, eq=False)
class CrossSection:
    """The `elevation_m` of the ground at each `station_m`, from left to right.

    The river's `slope` is in m/m, and `strickler` in m^(1/3)/s. `banks_m` are the two stations where the bed
    ends. The floodplains beyond them flow on their own, with `floodplain_strickler` if that is given.
    """

    station_m: FloatArray
    elevation_m: FloatArray
    _: KW_ONLY
    slope: float
    strickler: float
    banks_m: tuple[float, float] | None = None
    floodplain_strickler: float | None = None

    def __post_init__(self) -> None:
        station, elevation = (np.array(values, np.float64) for values in (self.station_m, self.elevation_m))
        if (
            station.ndim != 1
            or station.shape != elevation.shape
            or not np.isfinite([station, elevation]).all()
        ):
            raise InputError("the cross-section needs one elevation for each station, without gaps")
        if len(station) < 3 or (np.diff(station) < 0).any() or elevation.min() >= elevation[[0, -1]].min():
            raise InputError(
                "the cross-section holds no water", "Give it from left to right, with both sides."
            )
        require_positive("the slope", self.slope)
        require_between("the slope in m/m", self.slope, 0, 0.5)
        for value in (self.strickler, self.floodplain_strickler):
            if value is not None:
                require_between("Strickler's k (1 over Manning's n)", value, 1, 150)
        if self.banks_m is None and self.floodplain_strickler is not None:
            raise InputError("floodplain_strickler needs banks_m", "Say where the bed ends.")
        if self.banks_m and not (self.banks_m[0] < self.banks_m[1] and np.isin(self.banks_m, station).all()):
            raise InputError("banks_m must be two of the stations, the left one first")
        object.__setattr__(self, "station_m", station)
        object.__setattr__(self, "elevation_m", elevation)

    def rating(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Water levels up to the section's lower side, with the flow area in m² and the discharge."""
        station, elevation = self.station_m, self.elevation_m
        level = np.linspace(elevation.min(), elevation[[0, -1]].min(), _LEVELS + 1)
        width, height = np.diff(station), np.abs(np.diff(elevation))
        depth = np.maximum(level[:, None] - np.minimum(elevation[1:], elevation[:-1]), 0)
        wet = np.minimum(depth / np.maximum(height, 1e-12), 1)
        area, perimeter = wet * width * (depth - wet * height / 2), wet * np.hypot(width, height)

        left, right = self.banks_m or (-np.inf, np.inf)
        middle = (station[1:] + station[:-1]) / 2
        beyond = self.floodplain_strickler or self.strickler
        parts = (
            (middle < left, beyond),
            ((middle >= left) & (middle <= right), self.strickler),
            (middle > right, beyond),
        )
        discharge = np.zeros(len(level))
        for segments, strickler in parts:
            flow_area, wetted = area[:, segments].sum(axis=1), perimeter[:, segments].sum(axis=1)
            discharge += strickler * flow_area * (flow_area / np.maximum(wetted, 1e-12)) ** (2 / 3)
        if len(falls := np.flatnonzero(np.diff(discharge) <= 0)):
            cause = f"the discharge falls as the water rises past {level[falls[0]]:.2f} m and spreads out"
            raise InputError(cause, "Give banks_m, so that the bed and the floodplains flow on their own.")
        return level, area.sum(axis=1), discharge * np.sqrt(self.slope)
