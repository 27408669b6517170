"""The runoff model, calibrated at the small gauges, as a further estimate in all small catchments.

It reads the finished results and adds to them, so no final value depends on it (Guideline 5.3.3).
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from regional._errors import warn
from regional._types import BoolArray, FloatArray, IntArray
from regional.geography import LAND_COVERAGE, RAIN_COVERAGE, stored_rain_tables
from regional.methods import FloodEstimates, quantile_name
from regional.results import RUNOFF_MODEL, Results, with_fields
from regional.runoff import (
    ASSUMED_CN,
    ASSUMED_P1,
    DAMPED_BY_LAKES,
    LossCalibration,
    ManyCatchments,
    SearchedRain,
    calibrate_losses,
    mean_rise_time_h,
)
from regional.study._inputs import Inputs
from regional.study._validation import Trial, score

_FEWEST_GAUGES = 5
_LEAST_COVERAGE = 0.9
_STREAM = ("main_stream_km", "centroid_stream_km", "channel_slope")
_PLACES_AT_ONCE = 20_000
_SWITCH_OFF = "To do without it, set max_area_km2 = 0 under [runoff]."


def with_runoff_estimates(results: Results, inputs: Inputs, hidden: FloodEstimates | None) -> Results:
    """Add the fields `runoff_hq100` and so on, and the calibration with its validation.

    `hidden` is what the study's method says of each gauge without its record.
    """
    study, gauged = inputs.files.study, inputs.gauged
    if study.runoff is None or study.runoff.rain is None or not (largest := study.runoff.max_area_km2):
        return results
    layers = results.without_further_columns().layers
    gauges = layers["gauge"].loc[gauged.catchments.ids]
    if lack := _lack(gauges, inputs):
        warn(f"the runoff model gives no estimate, because {lack}", _SWITCH_OFF, file=study.file)
        return results
    of_peaks = np.array([inputs.local.records[gauge].kind != "mean" for gauge in gauges.index])
    rows = np.flatnonzero(_suits(gauges, largest) & of_peaks & ~gauged.index_flood_only)
    if len(rows) < _FEWEST_GAUGES:
        cause = (
            f"the runoff model gives no estimate, because it needs {_FEWEST_GAUGES} gauges of up to "
            f"{largest:g} km² and {len(rows)} suit it"
        )
        warn(cause, f"Raise max_area_km2 under [runoff], or add gauges. {_SWITCH_OFF}", file=study.file)
        return results

    periods = np.array(gauged.return_periods, float)
    columns = np.flatnonzero(np.isfinite(_rain(gauges.iloc[rows], periods).depths_mm).all(axis=(0, 2)))
    floods, variance = (own[np.ix_(rows, 1 + columns)] for own in (gauged.floods, gauged.log_variance))
    fit = calibrate_losses(*_model(gauges.iloc[rows], periods[columns]), floods, variance, results.confidence)
    is_met = np.isfinite(fit.storage_factors)
    if len(missing := np.setdiff1d(periods, periods[columns[is_met]])):
        warn(
            f"the runoff model has no {', '.join(f'HQ{own:g}' for own in missing)}, because the rain is "
            "missing or no losses meet the gauges",
            "Check the design rain with its unit, and lutz_p1.",
            file=study.file,
        )
    if not is_met.any():
        return results
    columns = columns[is_met]
    fit = LossCalibration(fit.storage_factors[is_met], fit.spreads[is_met], fit.hidden_m3s[..., is_met])
    if study.runoff.land_cover is None:
        cause = "the runoff model takes all land to be alike, because the study has no land cover and soil"
        warn(cause, "Add [runoff.land_cover] and [runoff.soil].", file=study.file)

    fields = {kind: _fields(layer, largest, periods[columns], fit) for kind, layer in layers.items()}
    years = stored_rain_tables(gauges)[1]
    calibration = pd.DataFrame(
        {
            "return_period": periods[columns],
            "storage_factor": fit.storage_factors,
            "interval_factor": fit.spreads,
            "rain_extrapolated": (periods[columns] < years[0]) | (periods[columns] > years[-1]),
            "gauges": len(rows),
            "min_area_km2": gauges["area_km2"].iloc[rows].min(),
            "max_area_km2": largest,
        }
    )
    summary, each = _validation(fit, rows, columns, inputs, hidden)
    results = with_fields(results, fields)
    return replace(results, runoff_calibration=calibration, runoff_validation=summary, runoff_gauges=each)


def _lack(gauges: pd.DataFrame, inputs: Inputs) -> str:
    """What keeps the model from running at all."""
    if inputs.of_means:
        return "the floods of the gauges are means and not peaks"
    if gauges.reindex(columns=_STREAM).isna().all().any():
        return "its unit hydrograph needs the length and slope of the streams from an elevation model"
    return "the design rain has only one duration" * (len(stored_rain_tables(gauges)[0]) < 2)


def _suits(layer: pd.DataFrame, largest_km2: float) -> BoolArray:
    """The small places that have floods, all that the model reads, and no lakes that it would overlook."""
    optional = layer.reindex(columns=[RAIN_COVERAGE, LAND_COVERAGE, "lake_index"]).astype(float).fillna(1)
    needed = layer[["hq100", *_STREAM, *layer.columns.intersection(["scs_cn"])]].astype(float)
    return (
        (layer["area_km2"] <= largest_km2)
        & (needed > 0).all(axis=1)
        & (optional >= [_LEAST_COVERAGE, _LEAST_COVERAGE, DAMPED_BY_LAKES]).all(axis=1)
    ).to_numpy(bool)


def _rain(layer: pd.DataFrame, periods: FloatArray) -> SearchedRain:
    return SearchedRain.of_tables(*stored_rain_tables(layer), periods)


def _model(layer: pd.DataFrame, periods: FloatArray) -> tuple[ManyCatchments, SearchedRain]:
    def field(name: str, default: float = np.nan) -> FloatArray:
        return layer[name].to_numpy(float) if name in layer else np.full(len(layer), default)

    length, to_centroid, slope = map(field, _STREAM)
    urban, forest = field("lutz_urban_share", 0), field("lutz_forest_share", 0)
    rise = mean_rise_time_h(length, to_centroid, slope, field("lutz_p1", ASSUMED_P1), urban, forest)
    return ManyCatchments(field("area_km2"), field("scs_cn", ASSUMED_CN), rise), _rain(layer, periods)


def _fields(
    layer: pd.DataFrame, largest_km2: float, periods: FloatArray, fit: LossCalibration
) -> pd.DataFrame:
    rows, peaks = np.flatnonzero(_suits(layer, largest_km2)), np.full((len(layer), len(periods)), np.nan)
    for start in range(0, len(rows), _PLACES_AT_ONCE):
        part = rows[start : start + _PLACES_AT_ONCE]
        catchments, rain = _model(layer.iloc[part], periods)
        peaks[part] = catchments.peaks_m3s(rain, fit.storage_factors)
    # Each return period has its own losses, so on very permeable land a rarer flood could come out lower.
    peaks[(peaks < np.fmax.accumulate(peaks, axis=1)).any(axis=1)] = np.nan
    columns = {
        f"runoff_{quantile_name(period)}{end}": peak * spread**power
        for period, peak, spread in zip(periods, peaks.T, fit.spreads, strict=True)
        for end, power in (("", 0), ("_lo", -1), ("_hi", 1))
    }
    return pd.DataFrame(columns, layer.index)


def _validation(
    fit: LossCalibration, rows: IntArray, columns: IntArray, inputs: Inputs, hidden: FloodEstimates | None
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The errors of the model and of the study's method at the same hidden gauges, and each gauge's HQ100."""
    gauges, confidence = inputs.gauged.take(rows), inputs.files.study.estimate.confidence
    values = np.full((3, *gauges.floods.shape), np.nan)
    values[..., 1 + columns] = fit.hidden_m3s
    trials = [Trial(RUNOFF_MODEL, "", True, confidence, values)]
    if hidden is not None:
        values = np.array([hidden.floods, hidden.lower, hidden.upper])[:, rows]
        trials.append(Trial(hidden.method, "", False, confidence, values))
    found = score(trials, gauges, inputs.local)
    names = [quantile_name(gauges.return_periods[column]) for column in columns]
    summary = found.summary[found.summary["size_class"].eq("all") & found.summary["quantity"].isin(names)]
    unused = ["scheme", "refitted", "as_delivered"]
    each = found.gauges.drop(columns=unused).dropna(subset="estimate_m3s")
    return summary.drop(columns=[*unused, "size_class"]).reset_index(drop=True), each.reset_index(drop=True)
