"""For catchments without a gauge: Lutz's losses and unit hydrograph, and parameters by land use and soil."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from regional._errors import InputError
from regional._types import FloatArray
from regional.runoff._hydrograph import require_between, require_month, require_positive
from regional.runoff._losses import Dial, Losses, rain_beyond, steps_of
from regional.runoff._response import LinearCascade, Response
from regional.runoff._storms import Storm

DESIGN_MONTH = 6
ASSUMED_P1 = 0.225
"""Lutz's regional factor in German hill country."""
DAMPED_BY_LAKES = 0.95
"""The lake index below which a unit hydrograph from attributes is too sharp."""
SOIL_GROUPS = ("A", "B", "C", "D")
_BySoil = tuple[float, ...]
_Values = FloatArray | float
_P1_RANGE = (0.085, 0.417)
PEAK_LAWS = {0.25: (0.612, -0.991), 0.5: (0.556, -0.933), 1.0: (0.464, -0.824)}
"""For each time step, the factor and the exponent that give the peak from the rise time."""


def _week_number(month: int) -> int:
    """1 in the week of 1 August, and one more for each week before or after, at the middle of a month.

    >>> [_week_number(month) for month in range(1, 13)]
    [25, 25, 21, 16, 12, 8, 3, 3, 8, 12, 16, 21]
    """
    months_away = abs(month + 0.5 - 8)
    return 1 + round(min(months_away, 12 - months_away) * 365.25 / 12 / 7)


@dataclass(frozen=True, kw_only=True)
class LutzLosses(Losses):
    """Lutz's losses, applied to the accumulated rain (Annex A 3.2.3).

    Args:
        final_coefficient: What the runoff coefficient of unsealed land rises to, from 0 to 1.
        initial_loss_mm: The rain before unsealed land sheds any.
        base_flow_ls_km2: Before the flood, in l/(s km²). A high one speeds the rise.
        month: 1 to 12. The rise is faster in winter.
        sealed_share: Of the land, from 0 to 1.
        sealed_coefficient: The runoff coefficient of sealed land.
        sealed_initial_loss_mm: Its initial loss.
        c1: The rate of the rise, per mm.
        c2: The weight of the season; Lutz recommends 2.0 to 4.62.
        c3: The weight of the base flow, in l/(s km²).
        c4: The weight of the rain's duration, per hour.
    """

    final_coefficient: float
    initial_loss_mm: float
    base_flow_ls_km2: float
    month: int = DESIGN_MONTH
    sealed_share: float = 0
    sealed_coefficient: float = 1
    sealed_initial_loss_mm: float = 1
    c1: float = 0.02
    c2: float = 4.62
    c3: float = 2
    c4: float = 0
    _dial = Dial("c1", 1e-5, 1)

    def __post_init__(self) -> None:
        require_between("the final runoff coefficient", self.final_coefficient, 0, 1)
        require_between("the sealed share", self.sealed_share, 0, 1)
        require_between("the runoff coefficient of sealed land", self.sealed_coefficient, 0, 1)
        require_between("the initial loss", self.initial_loss_mm, 0)
        require_between("the initial loss of sealed land", self.sealed_initial_loss_mm, 0)
        require_positive("the base flow in Lutz's losses", self.base_flow_ls_km2)
        require_month(self.month)
        require_positive("Lutz's C1", self.c1)
        for name, value in (("C2", self.c2), ("C3", self.c3), ("C4", self.c4)):
            require_between(f"Lutz's {name}", value, 0)

    def effective_mm(self, storm: Storm) -> FloatArray:
        damping = self.c2 / _week_number(self.month) + self.c3 / self.base_flow_ls_km2
        rise = self.c1 * math.exp(-min(damping + self.c4 * storm.duration_h, 50))
        left = rain_beyond(self.initial_loss_mm, storm)
        unsealed = self.final_coefficient * (left + np.expm1(-rise * left) / rise)
        sealed = self.sealed_coefficient * rain_beyond(self.sealed_initial_loss_mm, storm)
        return steps_of((1 - self.sealed_share) * unsealed + self.sealed_share * sealed, storm)

    def _warnings(self, storm: Storm) -> Iterator[str]:
        if not 2 - 1e-6 <= self.c2 <= 4.62 + 1e-6:
            yield f"Lutz's C2 is {self.c2:.3g}, outside the 2.0 to 4.62 that he recommends"
        if self.base_flow_ls_km2 < self.c3 / 2:
            yield (
                f"a base flow of {self.base_flow_ls_km2:g} l/(s km²) leaves almost no runoff "
                "in Lutz's losses. Check its unit"
            )


def mean_rise_time_h(
    length_km: _Values, to_centroid_km: _Values, slope: _Values, p1: _Values, urban: _Values, forest: _Values
) -> FloatArray:
    """Lutz's rise time from the main stream and the shares of towns and forest, for arrays too."""
    return p1 * (length_km * to_centroid_km / slope**1.5) ** 0.26 * np.exp(-1.6 * urban + 0.4 * forest)


def event_factor(intensity_mm_h: _Values, runoff_coefficient: _Values, month: int) -> FloatArray:
    """What a storm multiplies that rise time by."""
    of_rain = math.exp(0.654) * np.clip(intensity_mm_h, 2, 25) ** -0.359
    of_runoff = math.exp(0.670) * np.clip(runoff_coefficient, 0.05, 0.4) ** 0.290
    return of_rain * of_runoff * (1.267 - 0.058 * min(month, 14 - month))


@dataclass(frozen=True, kw_only=True)
class LutzUnitHydrograph(Response):
    """A linear cascade from the catchment's own attributes (Annex A 3.3).

    Args:
        main_stream_km: The length of the main stream.
        centroid_stream_km: Its part from the outlet up to the centroid.
        channel_slope: Its slope, in m/m.
        p1: The regional factor; Lutz found 0.085 to 0.417.
        urban_share: The built-up land, from 0 to 1.
        forest_share: The forest, from 0 to 1.
        month: Of the event, 1 to 12.
        event_corrections: Let the rise time follow the rain's intensity, the month and the runoff.
        peak_correction: A factor on the peak; below 1 it flattens the response.
    """

    main_stream_km: float
    centroid_stream_km: float
    channel_slope: float
    p1: float
    urban_share: float = 0
    forest_share: float = 0
    month: int = DESIGN_MONTH
    event_corrections: bool = True
    peak_correction: float = 1

    def __post_init__(self) -> None:
        require_positive("the length of the main stream", self.main_stream_km)
        require_positive("the length of the main stream up to the centroid", self.centroid_stream_km)
        if self.centroid_stream_km > self.main_stream_km * (1 + 1e-6):
            cause = f"the way to the centroid, {self.centroid_stream_km:g} km, is longer than the main stream"
            raise InputError(cause, "Check the order of the two lengths.")
        require_between("the channel slope in m/m", self.channel_slope, 1e-6, 1)
        require_positive("Lutz's P1", self.p1)
        require_between("the urban share", self.urban_share, 0, 1)
        require_between("the forest share", self.forest_share, 0, 1)
        require_between("the peak correction", self.peak_correction, 0.1, 2)
        require_month(self.month)

    @property
    def rise_time_h(self) -> float:
        """The mean rise time, before the corrections for an event."""
        stream = self.main_stream_km, self.centroid_stream_km, self.channel_slope
        return float(mean_rise_time_h(*stream, self.p1, self.urban_share, self.forest_share))

    @property
    def _length_h(self) -> float:
        return self._cascade(self.rise_time_h)._length_h

    def share_by(self, time_h: FloatArray) -> FloatArray:
        return self._cascade(self.rise_time_h).share_by(time_h)

    def _for_event(self, storm: Storm, runoff_coefficient: float) -> LinearCascade:
        rise_time = self.rise_time_h
        if self.event_corrections:
            rise_time *= float(
                event_factor(storm.depth_mm / storm.duration_h, runoff_coefficient, self.month)
            )
        return self._cascade(rise_time, storm.step_h)

    def _warnings(self) -> Iterator[str]:
        lowest, highest = _P1_RANGE
        if not lowest <= self.p1 <= highest:
            yield f"Lutz's P1 is {self.p1:g}, outside the {lowest} to {highest} that he found"

    def _cascade(self, rise_time_h: float, step_h: float = 0.25) -> LinearCascade:
        factor, exponent = PEAK_LAWS[min(PEAK_LAWS, key=lambda step: abs(math.log(step / step_h)))]
        return LinearCascade.from_peak(rise_time_h, self.peak_correction * factor * rise_time_h**exponent)


@dataclass(frozen=True)
class LandUse:
    """The first four describe the unsealed part: three by soil group, and Lutz's C2."""

    cn: _BySoil
    final_coefficient: _BySoil
    initial_loss_mm: _BySoil
    c2: float
    sealed_share: float = 0
    urban_share: float = 0
    forest_share: float = 0

    def __post_init__(self) -> None:
        for cn, coefficient, loss in zip(self.cn, self.final_coefficient, self.initial_loss_mm, strict=True):
            require_between("the curve number", cn, 1, 100)
            require_between("the final runoff coefficient", coefficient, 0, 1)
            require_between("the initial loss", loss, 0)
        require_between("Lutz's C2", self.c2, 0)
        for name in ("sealed_share", "urban_share", "forest_share"):
            require_between(name, getattr(self, name), 0, 1)
        if self.urban_share + self.forest_share > 1 + 1e-9:
            raise InputError("urban_share and forest_share add up to more than 1")


_FIELD_LOSS, _FOREST_LOSS = (7, 4, 2, 1.5), (8, 5, 3, 2.5)
_ROW_CROPS, _PASTURE, _FOREST = (0.62, 0.75, 0.84, 0.88), (0.34, 0.60, 0.74, 0.80), (0.17, 0.48, 0.62, 0.70)
_GRASS = ((49, 69, 79, 84), _PASTURE, _FIELD_LOSS, 2)

LAND_USES = {
    "wasteland": LandUse((77, 86, 91, 94), (0.71, 0.83, 0.89, 0.93), _FIELD_LOSS, 4.62),
    "row_crops": LandUse((70, 80, 87, 90), _ROW_CROPS, _FIELD_LOSS, 4.62),
    "terraced_vineyard": LandUse((64, 73, 79, 82), _ROW_CROPS, _FIELD_LOSS, 4.62),
    "cereals": LandUse((64, 76, 84, 88), (0.54, 0.70, 0.80, 0.85), _FIELD_LOSS, 4.62),
    "legumes": LandUse((64, 76, 84, 88), (0.51, 0.68, 0.79, 0.84), _FIELD_LOSS, 4.62),
    "pasture": LandUse(*_GRASS),
    "poor_pasture": LandUse((68, 79, 86, 89), _PASTURE, _FIELD_LOSS, 2),
    "meadow": LandUse((30, 58, 71, 78), (0.10, 0.46, 0.63, 0.72), _FIELD_LOSS, 2),
    "orchard": LandUse((45, 66, 77, 83), (0.17, 0.48, 0.66, 0.77), _FIELD_LOSS, 4.62),
    "open_forest": LandUse((45, 66, 77, 83), _FOREST, _FOREST_LOSS, 2, forest_share=1),
    "forest": LandUse((36, 60, 73, 79), _FOREST, _FOREST_LOSS, 2, forest_share=1),
    "dense_forest": LandUse((25, 55, 70, 77), _FOREST, _FOREST_LOSS, 2, forest_share=1),
    "settlement": LandUse(*_GRASS, sealed_share=0.35, urban_share=1),
    "sealed": LandUse(*_GRASS, sealed_share=1, urban_share=1),
    "water": LandUse(*_GRASS, sealed_share=1),
}


def area_terms(land_uses: Mapping[str, LandUse]) -> FloatArray:
    """What adds up by area: a row for each land use on each soil group, the soil group counting fastest."""
    return np.array(
        [
            [
                1,
                use.sealed_share,
                use.urban_share,
                use.forest_share,
                *(1 - use.sealed_share) * np.array([cn, coefficient, loss, use.c2]),
            ]
            for use in land_uses.values()
            for cn, coefficient, loss in zip(use.cn, use.final_coefficient, use.initial_loss_mm, strict=True)
        ]
    )


def catchment_means(sums: FloatArray) -> dict[str, FloatArray]:
    """The parameters of catchments, from a row each of the `area_terms` times their areas in km²."""
    area = np.where(sums[:, 0] > 0, sums[:, 0], np.nan)
    sealed, urban, forest, cn, coefficient, loss, c2 = sums[:, 1:].T / area
    # The values of the unsealed part are 0, and without effect, where there is none.
    unsealed = np.maximum(1 - sealed, 1e-9)
    return {
        "scs_cn": np.minimum(cn + 100 * sealed, 100),
        "lutz_final_coefficient": np.minimum(coefficient / unsealed, 1),
        "lutz_initial_loss_mm": loss / unsealed,
        "lutz_c2": c2 / unsealed,
        "lutz_sealed_share": np.minimum(sealed, 1),
        "lutz_urban_share": np.minimum(urban, 1),
        "lutz_forest_share": np.minimum(forest, 1),
    }
