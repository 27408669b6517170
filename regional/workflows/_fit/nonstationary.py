"""`regional fit --nonstationary`: each gauge's changing GEV, for the terminal, as CSV and as a figure."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from regional._errors import InputError, held_warnings, warn
from regional._language import NO_VALUE, amount, means_notice, number, span, tr
from regional._runtime import staged
from regional.atsite import (
    Changing,
    FloodsOfYear,
    GaugeSample,
    LifetimeRisk,
    NonstationaryFit,
    fit_nonstationary,
    record_warnings,
    risk,
)
from regional.formats import GaugeData, csv_text, distinct_stems, read_covariate, save_figure, save_text
from regional.workflows._fit.analysis import FitRequest, at_gauge, gauge_samples

_TABLE = "nonstationary.csv"
_DRAWN_PERIODS = (2.0, 10.0, 100.0)
_EXTRAPOLATION_FACTOR = 3


@dataclass(frozen=True)
class ChangeRequest:
    """What is `changing`, with time or with a `column` of the `covariate` table, and the `year` to show."""

    changing: Changing
    covariate: Path | None
    column: str | None
    year: int | None


@dataclass(frozen=True, eq=False)
class _ChangingGauge:
    """A gauge's `fit`, its `floods` in the chosen year, and their `risk` in a lifetime that begins then."""

    fit: NonstationaryFit
    covariate_name: str
    floods: FloodsOfYear
    risk: LifetimeRisk | None


def run_nonstationary(
    content: GaugeData,
    request: FitRequest,
    change: ChangeRequest,
    folder: Path | None,
    *,
    as_csv: bool,
    figures: bool,
) -> str:
    """Fit the gauges, write into any `folder`, and give the text to print."""
    gauges = _fit_gauges(content, request, change)
    if folder:
        _write_folder(gauges, folder, figures=figures)
    return _floods_csv(gauges) if as_csv else _describe(gauges, request.choices.significance)


def _fit_gauges(content: GaugeData, request: FitRequest, change: ChangeRequest) -> list[_ChangingGauge]:
    """Fit each gauge. One that fails is a warning; it is an error only if all fail."""
    name, covariates = "", None
    if change.covariate:
        name, covariates = read_covariate(change.covariate, change.column, request.reading.for_other_tables)
    samples, errors = gauge_samples(content, request)
    gauges = []
    for sample in samples:
        try:
            covariate = None if covariates is None else covariates.get(sample.gauge_id, covariates.get(None))
            if covariates is not None and covariate is None:
                raise InputError("the covariate has no values for this gauge", file=change.covariate)
            gauges.append(_fitted(sample, request, change, name, covariate))
        except InputError as error:
            errors.append(error if error.place else at_gauge(error, sample.gauge_id))
    if not gauges and len(errors) == 1:
        raise errors[0]
    for fault in errors:
        warn(fault.cause, fault.remedy, file=fault.file, place=fault.place)
    if not gauges:
        raise InputError("No gauge could be fitted", "The warnings above give the reasons.")
    return gauges


def _fitted(
    sample: GaugeSample,
    request: FitRequest,
    change: ChangeRequest,
    name: str,
    covariate: Mapping[int, float] | None,
) -> _ChangingGauge:
    if sample.chronicle:
        cause = "its file has historical floods, which a non-stationary fit cannot use"
        raise InputError(cause, "Give the annual maxima alone, as `regional maxima` prints them.")
    options, place = request.floods, f"gauge {sample.gauge_id}"
    fit = fit_nonstationary(
        sample.used,
        change.changing,
        covariate=covariate,
        repetitions=options.repetitions or 999,
        seed=options.seed,
    )
    floods = fit.design_floods(options.return_periods, change.year, confidence=options.confidence)
    lifetime = None
    if request.lifetime_years:
        lifetime = fit.risk(
            floods.discharge_m3s, floods.year, request.lifetime_years, confidence=options.confidence
        )
    doubts = {flag: text for flag, text in record_warnings(fit.record).items() if flag != "trend"}
    for note in (*sample.notes, *doubts.values()):
        warn(note, place=place)
    return _ChangingGauge(fit, name, floods, lifetime)


def _describe(gauges: Sequence[_ChangingGauge], significance: float) -> str:
    """For each gauge its model, the test, and the floods beside the stationary ones."""
    return "\n\n".join("\n".join([*_heading(own, significance), "", *_floods(own)]) + "\n" for own in gauges)


def _heading(gauge: _ChangingGauge, significance: float) -> list[str]:
    fit, record = gauge.fit, gauge.fit.record
    test = {"p": fit.p_value, "deviance": fit.deviance, "level": 100 * significance}
    verdict = (
        tr(
            "It is better than the stationary GEV at {level:g} % (deviance {deviance:.2f}, p = {p:.2g}).",
            **test,
        )
        if fit.p_value <= significance
        else tr(
            "It is no better than the stationary GEV at {level:g} % (deviance {deviance:.2f}, p = {p:.2g}), "
            "so keep to that.",
            **test,
        )
    )
    parameters = [
        tr(
            "{year}: location {location} m³/s, scale {scale} m³/s, shape {shape:.3f}",
            year=year,
            location=amount(float(own.location)),
            scale=amount(float(own.scale)),
            shape=float(own.shape),
        )
        for year in _telling_years(fit)
        for own in [fit.distribution(year)]
    ]
    return [
        tr("Gauge {name}", name=record.gauge_id),
        tr(
            "{count} maxima from {first} to {last}",
            count=len(record),
            first=record.years[0],
            last=record.years[-1],
        ),
        *[means_notice()] * (record.kind == "mean"),
        _model_name(gauge),
        *(f"  {line}" for line in parameters),
        verdict,
    ]


def _telling_years(fit: NonstationaryFit) -> list[int]:
    """Those of the record with the lowest and the highest covariate."""
    years = sorted(fit.record.years.tolist(), key=lambda year: (fit.covariate or {}).get(year, year))
    return [years[0], years[-1]]


def _model_name(gauge: _ChangingGauge) -> str:
    covariate = gauge.covariate_name or tr("time")
    return {
        "location": tr("GEV whose location follows {covariate}", covariate=covariate),
        "scale": tr("GEV whose scale follows {covariate}", covariate=covariate),
        "both": tr("GEV whose location and scale follow {covariate}", covariate=covariate),
        "proportional": tr("GEV whose floods follow {covariate} by one factor", covariate=covariate),
    }[gauge.fit.changing]


def _floods(gauge: _ChangingGauge) -> list[str]:
    floods, periods = gauge.floods, gauge.floods.return_periods
    interval = tr("{confidence:.0%} interval", confidence=floods.confidence)
    longest = _EXTRAPOLATION_FACTOR * len(gauge.fit.record)
    columns = [
        ("T", [number(period) + "*" * bool(period > longest) for period in periods]),
        ("HQ", list(map(amount, floods.discharge_m3s))),
        (interval, list(map(span, floods.lower_m3s, floods.upper_m3s))),
        (tr("stationary"), list(map(amount, _stationary_floods(gauge)))),
    ]
    notes = [tr("Both fits are by maximum likelihood.")]
    if lifetime := gauge.risk:
        years = lifetime.last_year - lifetime.first_year + 1
        ranges = zip(lifetime.lower, lifetime.upper, strict=True)
        columns += [
            (tr("risk"), list(map(_per_cent, lifetime.risk))),
            (interval, [f"{_per_cent(lower)} – {_per_cent(upper)}" for lower, upper in ranges]),
            (tr("unchanged"), list(map(_per_cent, np.atleast_1d(risk(periods, years))))),
        ]
        notes.append(
            tr(
                "Risk: that HQ is exceeded from {first} to {last}. "
                "Unchanged: the same if all years were like {first}.",
                first=lifetime.first_year,
                last=lifetime.last_year,
            )
        )
    if periods.max() > longest:
        notes.append(f"* {tr('beyond 3 × record length')}")
    if floods.is_extrapolated or (lifetime and lifetime.is_extrapolated):
        notes.append(tr("These values carry the change beyond the record."))
    table = pd.DataFrame(
        np.transpose([cells for _, cells in columns]), columns=[f" {name}" for name, _ in columns]
    )
    return [tr("Floods of the year {year}, in m³/s", year=floods.year), table.to_string(index=False), *notes]


def _stationary_floods(gauge: _ChangingGauge) -> np.ndarray:
    floods = np.asarray(gauge.fit.stationary.flood(gauge.floods.return_periods))
    return np.where(floods > 0, floods, np.nan)


def _per_cent(share: float) -> str:
    return number(share, ".1%") if np.isfinite(share) else NO_VALUE


def _floods_csv(gauges: Sequence[_ChangingGauge]) -> str:
    """One row for each gauge and return period. It begins with the columns of a stationary fit."""
    tables = []
    for gauge in gauges:
        fit, floods, lifetime = gauge.fit, gauge.floods, gauge.risk
        with held_warnings():
            parameters = fit.distribution(floods.year).parameters
        columns = {
            "gauge_id": fit.record.gauge_id,
            "distribution": "gev",
            "estimator": "ml",
            "return_period": floods.return_periods,
            "discharge": floods.discharge_m3s,
            "lower": floods.lower_m3s,
            "upper": floods.upper_m3s,
            "year": floods.year,
            "model": fit.changing,
            "covariate": gauge.covariate_name or "year",
            **{name: float(value) for name, value in parameters.items()},
            "stationary": _stationary_floods(gauge),
            "deviance": fit.deviance,
            "p_value": fit.p_value,
            "extrapolated": floods.is_extrapolated or bool(lifetime and lifetime.is_extrapolated),
        }
        if lifetime:
            columns |= {"risk": lifetime.risk, "risk_lower": lifetime.lower, "risk_upper": lifetime.upper}
        tables.append(pd.DataFrame(columns))
    return csv_text(pd.concat(tables), "%.10g")


def _write_folder(gauges: Sequence[_ChangingGauge], folder: Path, *, figures: bool) -> None:
    """Write the table, and each gauge's figure in place of that from an earlier call."""
    names = [
        f"{stem}-nonstationary.png" for stem in distinct_stems(own.fit.record.gauge_id for own in gauges)
    ]
    with staged(folder, names, command="fit") as stage:
        save_text(_floods_csv(gauges), stage / _TABLE)
        for name, gauge in zip(names, gauges, strict=True) if figures else ():
            _save_figure(gauge, stage / name)


def _save_figure(gauge: _ChangingGauge, path: Path) -> None:
    from regional.figures import new_figure, plain, plot_changing_floods, with_notes

    fit, record, confidence = gauge.fit, gauge.fit.record, gauge.floods.confidence
    last = max(record.years[-1], gauge.risk.last_year if gauge.risk else gauge.floods.year)
    years = np.arange(min(record.years[0], gauge.floods.year), last + 1)
    curves = np.full((len(_DRAWN_PERIODS), 3, len(years)), np.nan)
    for column, year in enumerate(years.tolist()):
        # The years that were asked for have had their warnings. Any other without floods is a gap.
        with held_warnings(), suppress(InputError):
            own = fit.design_floods(_DRAWN_PERIODS, year, confidence=confidence)
            curves[..., column] = np.transpose([own.discharge_m3s, own.lower_m3s, own.upper_m3s])
    stationary = {period: float(fit.stationary.flood(period)) for period in _DRAWN_PERIODS}
    figure, axes = new_figure(size=(9, 5.5))
    subject = f"{plain(_model_name(gauge))} (p = {number(fit.p_value, '.2g')})"
    figure.suptitle(f"{tr('Gauge {name}', name=plain(record.gauge_id))}\n{subject}")
    plot_changing_floods(
        axes, record, years, dict(zip(_DRAWN_PERIODS, curves, strict=True)), stationary, confidence
    )
    save_figure(with_notes(figure, record.kind == "mean"), path)
