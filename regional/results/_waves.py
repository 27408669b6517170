"""The design wave at any place of a finished run, from its peak, its volumes and the floods at the gauges."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, get_args

import numpy as np
import pandas as pd

from regional._errors import InputError, some_of, suggest
from regional._types import FloatArray
from regional.atsite import DAY_H
from regional.methods import quantile_name
from regional.results._lookup import FoundPlace
from regional.results._tables import ResultTables
from regional.runoff import (
    FEWEST_COMPANION_YEARS,
    ORIFICE_EXPONENT,
    WAVE_TOLERANCE,
    Control,
    FloodWave,
    Hydrograph,
    WaveShape,
    companion_share,
    fit_wave,
    required_volumes_m3,
    unsplit_means_m3s,
)

WaveLead = Literal["all", "peak", "volume"]

_ENDS = ("", "_lo", "_hi")
_MOST_GAUGES, _STAND_INS, _LEAST_WEIGHT = 5, 3, 0.02
_KM_LIKE_A_FACTOR_E = 50
_SAME_AS_DAILY = 1.02


@dataclass(frozen=True, eq=False, repr=False)
class DesignWave:
    """The flood wave of a return period at a place. `Results.wave` gives it."""

    return_period: float
    """In years."""
    lead: WaveLead
    """What has the return period: "all", the "peak" alone, or one "volume"."""
    means: pd.DataFrame
    """By `duration_h`, with 0 for the peak: the place's `flood_m3s` and the `wanted_m3s` of this wave,
    each with limits that end in `_lo` and `_hi`. The two are the same where the duration `leads`,
    except that the wave adds what calendar days hide of floods from daily means."""
    gauges: pd.Series
    """The weight of each gauge whose floods gave the shape. It is empty if no gauge has a series."""
    _shapes: list[tuple[WaveShape, float]]
    _area_km2: float
    _step_h: float | None
    _daily_share: float

    def __repr__(self) -> str:
        return f"<DesignWave of {self.return_period:g} years, led by {self.lead}>"

    @cached_property
    def curves(self) -> tuple[FloodWave, ...]:
        """The wave by the hours from its peak, and those through the lower and the upper limits."""
        columns = (self.means[f"wanted_m3s{end}"] for end in _ENDS)
        return tuple(fit_wave(dict(own.items()), self._shapes, self._area_km2) for own in columns)

    @cached_property
    def step_h(self) -> float:
        """The time step of `hydrograph`, `lower` and `upper`."""
        return self._step_h or self.curves[0].fitting_step_h(self.means.index.tolist())

    @property
    def hydrograph(self) -> Hydrograph:
        """The wave from base flow to base flow, for the basins and reaches of `regional.runoff`."""
        return self.curves[0].hydrograph(self.step_h)

    @property
    def lower(self) -> Hydrograph:
        """The wave that meets the lower limits of the peak and of all volumes."""
        return self.curves[1].hydrograph(self.step_h)

    @property
    def upper(self) -> Hydrograph:
        """The wave that meets their upper limits."""
        return self.curves[2].hydrograph(self.step_h)

    @property
    def met_m3s(self) -> pd.Series:
        """The largest mean of `hydrograph` over each duration."""
        durations = self.means.index
        return pd.Series(self.curves[0].sampled(self.step_h).means_m3s(durations.tolist()), durations)

    @property
    def has_peak(self) -> bool:
        """False where the run rests on daily means, so that the crest is only assumed."""
        return 0 in self.means.index

    @property
    def is_daily(self) -> bool:
        """Whether the shape comes mostly from daily means."""
        return sum(weight for shape, weight in self._shapes if shape.step_h == DAY_H) > 0.5

    @property
    def warnings(self) -> list[str]:
        """What the data could not give, and what the wave misses."""
        return [*self._limits_of_the_data(), *self._misses()]

    def basin_volumes_m3(
        self, release_m3s: float, *, control: Control = "constant", exponent: float = ORIFICE_EXPONENT
    ) -> tuple[float, float, float]:
        """The volume that throttles this wave to a release, and those for `lower` and `upper`.

        A limit is `inf` if the base flow of its wave exceeds the release.

        Args:
            release_m3s: The largest outflow.
            control: "constant" for a gate, or "uncontrolled" for a fixed opening.
            exponent: For a fixed opening, that of `UncontrolledBasin.with_orifice`.
        """

        def needed(flow: Hydrograph) -> float:
            return required_volumes_m3([flow], [release_m3s], control=control, exponent=exponent).item()

        volume = needed(self.hydrograph)
        lower, upper = (
            needed(own) if own.discharge_m3s[[0, -1]].max() < release_m3s else math.inf
            for own in (self.lower, self.upper)
        )
        return volume, min(lower, volume), max(upper, volume)

    def _limits_of_the_data(self) -> Iterator[str]:
        if self.gauges.empty:
            yield (
                "No gauge has a series, so between and beyond its durations the wave has a usual shape and "
                "not an observed one. Add daily or finer series to maxima under [gauges]."
            )
        if not self.has_peak:
            yield (
                "The run rests on daily means, which tell neither the peak nor the course within a day. "
                f"The crest of {self.curves[0].peak_m3s:.4g} m³/s is only assumed, and is no design peak."
            )
        elif self.is_daily:
            yield (
                "The gauges that shape this wave have daily means, which do not tell the course within a "
                "day. How fast it rises to its peak is assumed."
            )

    def _misses(self) -> Iterator[str]:
        wanted = self.means["wanted_m3s"]
        at_any_step = (self.curves[0].means_m3s(wanted.index.tolist()) / wanted - 1).abs()
        if (misses := (self.met_m3s / wanted - 1).abs()).max() > WAVE_TOLERANCE:
            missed = f"The wave misses the mean over {misses.idxmax():g} h by {misses.max():.1%}."
            if self._step_h is None or at_any_step.max() > WAVE_TOLERANCE:
                yield f"{missed} No wave with one crest has all these volumes."
            else:
                yield f"{missed} Choose a shorter step."


def wave_at(
    results: ResultTables,
    place: FoundPlace,
    return_period: float = 100,
    *,
    lead: WaveLead = "all",
    duration_h: float | None = None,
    step_h: float | None = None,
) -> DesignWave:
    """The design wave of a place. It gives no warning itself: they are in its `warnings`.

    `curves[0].at(hours)` gives its discharge at any hours from the peak.
    """
    floods = _floods_of(results, place, return_period)
    if step_h is not None and not 0 < step_h < math.inf:
        raise InputError(f"the time step is {step_h:g}", "Give a number above 0.")
    leading = _leading_duration(floods.index, lead, duration_h)
    wanted = floods if leading is None else _led_by(leading, floods, return_period, results, place)
    area_km2, table = float(place.values["area_km2"]), results.flood_shapes
    if table is None:
        shapes, weights = [(WaveShape.usual(area_km2), 1.0)], pd.Series(dtype=float)
    else:
        weights = _weighed_gauges(results, place, pd.Index(table["gauge_id"].unique()))
        shapes = [(_shape_of(results, table, str(gauge)), weight) for gauge, weight in weights.items()]
    if daily := _daily_share(results, place):
        wanted = wanted.apply(
            lambda own: pd.Series(unsplit_means_m3s(own.to_dict(), shapes, area_km2, daily))
        )
    means = floods.add_prefix("flood_m3s").join(wanted.add_prefix("wanted_m3s")).rename_axis("duration_h")
    means["leads"] = leading is None or floods.index == leading
    return DesignWave(return_period, lead, means, weights, shapes, area_km2, step_h, daily)


def _daily_share(results: ResultTables, place: FoundPlace) -> float:
    """How far the volumes of a place rest on calendar days.

    It is 0 beside durations under a day: the wave is to meet those, which may leave no room for a fuller day.
    """
    assert results.duration_maxima is not None
    rows = results.duration_maxima[results.duration_maxima["used"]]
    daily = (rows["step_h"] == DAY_H).groupby(rows["gauge_id"]).mean()
    if results.metadata.durations_h[0] < DAY_H or not daily.any():
        return 0
    return float((_weighed_gauges(results, place, daily.index) * daily).sum())


def _floods_of(results: ResultTables, place: FoundPlace, return_period: float) -> pd.DataFrame:
    """The value and its limits by duration."""
    durations = results.metadata.durations_h
    if not durations:
        raise InputError(
            "a design wave needs flood volumes, and this run has none",
            "Add durations_h under [volumes], with daily or finer series or a table of their maxima, and run "
            "again. `regional hydrograph` makes a wave from design rain instead.",
        )
    if return_period not in results.return_periods:
        known = some_of((f"{own:g}" for own in results.return_periods), 20)
        remedy = f"Choose from: {known}. Or add it to return_periods under [estimate] and run again."
        raise InputError(f"the results have no HQ{return_period:g}", remedy)
    name = quantile_name(return_period)
    fields = {0: name} | {hours: f"{name}_{hours}h" for hours in durations}
    floods = pd.DataFrame(
        {end: {hours: place.values[own + end] for hours, own in fields.items()} for end in _ENDS}, dtype=float
    )
    if not (floods[""] > 0).all():
        raise InputError("the results have no volumes here", place=f"{place.kind} {place.id}")
    # The maxima of a run of means are daily ones, unless they exceed a mean over a day or less.
    first = floods[""].iloc[1]
    if results.of_means and durations[0] >= DAY_H:
        if durations[0] > DAY_H:
            floods = floods.rename(index={0: DAY_H})
        elif floods.at[0, ""] <= _SAME_AS_DAILY * first:
            floods = floods.drop(0)
    return floods.where(floods > 0, floods[""], axis=0)


def _leading_duration(durations: pd.Index, lead: WaveLead, duration_h: float | None) -> float | None:
    if lead not in get_args(WaveLead):
        raise InputError(f"no wave is led by '{lead}'", suggest(lead, get_args(WaveLead)))
    if duration_h is not None and lead != "volume":
        raise InputError(
            "only a volume-led wave has a leading duration", "Remove it, or let the volume lead."
        )
    if duration_h is not None and duration_h not in durations[durations > 0]:
        known = some_of(durations[durations > 0], 20)
        raise InputError(f"the results have no volume over {duration_h:g} h", f"Choose from: {known}.")
    return {"all": None, "peak": durations[0], "volume": duration_h or durations[-1]}[lead]


def _led_by(
    leading: float, floods: pd.DataFrame, return_period: float, results: ResultTables, place: FoundPlace
) -> pd.DataFrame:
    """All but the leading duration are as much lower as they are at the gauges when that one is large."""
    assert results.duration_maxima is not None
    rows = results.duration_maxima[results.duration_maxima["used"]]
    maxima = rows.pivot(index=["gauge_id", "year"], columns="duration_h", values="discharge_m3s")
    peaks = results.annual_maxima.set_index(["gauge_id", "year"])["discharge_m3s"]
    if floods.index[0] not in maxima:
        maxima[floods.index[0]] = peaks.reindex(maxima.index)
    maxima, shares = maxima[floods.index], pd.Series(1.0, floods.index)
    for hours in floods.index.drop(leading):
        pairs = maxima[[leading, hours]].dropna()
        years = pairs.groupby("gauge_id").size()
        if not len(known := years.index[years >= FEWEST_COMPANION_YEARS]):
            cause = (
                f"no gauge has the {FEWEST_COMPANION_YEARS} years that tell how peaks and volumes go together"
            )
            raise InputError(cause, "Take the wave in which all have the return period.")
        weights = _weighed_gauges(results, place, known)
        records = (pairs.loc[gauge].to_numpy().T for gauge in weights.index)
        shares[hours] = weights @ [companion_share(one, other, return_period) for one, other in records]
    return floods.apply(_lowered, shares=shares.to_numpy(), leading=leading)


def _lowered(floods: pd.Series, shares: FloatArray, leading: float) -> pd.Series:
    """The floods times their shares, as far as a natural wave with one crest allows.

    Each share has its own chance error. So the means keep at least half of their fall from one duration to
    the next, and the volumes half of their growth.
    """
    shares, hours, full = shares.copy(), floods.index.to_numpy(float), floods.to_numpy()
    for shorter in reversed(range(len(hours) - 1)):
        least = shares[shorter + 1] * np.sqrt(full[shorter + 1] / full[shorter])
        shares[shorter] = max(shares[shorter], min(least, 1))
    whole = full * hours
    for longer in range(1, len(hours)):
        least = shares[longer - 1] * np.sqrt(whole[longer - 1] / whole[longer])
        shares[longer] = max(shares[longer], min(least, 1))
    volumes = shares * whole
    for middle in np.flatnonzero(hours[1:-1] != leading) + 1:
        before, after = np.ix_(range(middle), range(middle + 1, len(hours)))
        way = (hours[middle] - hours[before]) / (hours[after] - hours[before])
        shares[middle] = max(
            shares[middle], ((1 - way) * volumes[before] + way * volumes[after]).max() / whole[middle]
        )
    return floods * shares


def _weighed_gauges(results: ResultTables, place: FoundPlace, known: pd.Index) -> pd.Series:
    """The place's donors among the `known` gauges. The nearest in place and size stand in for the others."""
    if place.kind == "gauge" and place.id in known:
        return pd.Series({place.id: 1.0})
    donors = results.donors[(results.donors["kind"] == place.kind) & (results.donors["place_id"] == place.id)]
    weights = donors.set_index("gauge_id")["weight"].astype(float).fillna(0).clip(lower=0)
    weights = (weights / max(weights.sum(), 1)).reindex(known, fill_value=0)
    names = ["area_km2", "centroid_x", "centroid_y"]
    area, x, y = results.gauges.reindex(known, columns=names).to_numpy(float).T
    own_area, own_x, own_y = place.values.reindex(names).to_numpy(float)
    km = np.nan_to_num(np.hypot(x - own_x, y - own_y) / 1000)
    likeness = pd.Series(1 / (0.1 + np.log(area / own_area) ** 2 + (km / _KM_LIKE_A_FACTOR_E) ** 2), known)
    likeness = likeness.nlargest(_STAND_INS)
    weights = weights.add((1 - weights.sum()) * likeness / likeness.sum(), fill_value=0).nlargest(
        _MOST_GAUGES
    )
    weights = weights[weights >= _LEAST_WEIGHT]
    return weights / weights.sum()


def _shape_of(results: ResultTables, table: pd.DataFrame, gauge: str) -> WaveShape:
    rows = table[table["gauge_id"] == gauge]
    hours, shares, rises = rows[["duration_h", "mean_share", "rise_share"]].to_numpy(float).T
    return WaveShape.observed(hours, shares, rises, float(results.gauges["area_km2"][gauge]))
