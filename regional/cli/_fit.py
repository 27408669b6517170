"""`regional fit`."""

import sys
from pathlib import Path
from typing import Annotated, Literal

import typer

from regional._errors import InputError
from regional._language import use_language
from regional.cli import _reading
from regional.cli._app import app
from regional.cli._option import option


@app.command()
def fit(
    files: _reading.GaugeFiles,
    distribution: Annotated[
        list[str] | None,
        option(
            "D", "gev (default), gumbel, pe3, lp3, weibull, ln3, glo and others, or all. Lists take commas."
        ),
    ] = None,
    estimator: Annotated[
        list[str] | None, option("E", "lmom (default), mom, ml, logmom, lsq or all.")
    ] = None,
    csv: Annotated[bool, typer.Option("--csv", help="Print only the design floods, as CSV.")] = False,
    out: Annotated[Path | None, option("DIR", "Also write tables and figures into this folder.")] = None,
    language: Annotated[str, option("en|de", "The language of the figures.")] = "en",
    no_figures: Annotated[
        bool, typer.Option("--no-figures", help="With --out, write only the tables.")
    ] = False,
    hqex: Annotated[Path | None, option("DIR", "Also write HQ-EX's files into this folder.")] = None,
    gauge: Annotated[list[str] | None, option("ID", "Only this gauge. May be repeated.")] = None,
    return_periods: Annotated[list[str] | None, option("T,...", "In years. Default: 2 to 1000.")] = None,
    small_return_periods: Annotated[
        bool, typer.Option("--small-return-periods", help="Up to 5 years, count every flood. Gives HQ1.")
    ] = False,
    confidence: Annotated[
        float, typer.Option(help="The probability that an interval holds the truth.")
    ] = 0.8,
    interval: Annotated[
        Literal["fiducial", "reflected", "parametric", "nonparametric", "symmetric", "none"],
        typer.Option(help="How the limits are found. The default holds the truth most often."),
    ] = "fiducial",
    repetitions: Annotated[int | None, option("N", "Of a bootstrap. Default: 1999, for ml 999.")] = None,
    seed: Annotated[int, typer.Option(help="Of the random numbers.")] = 0,
    rank_by: Annotated[
        Literal["dvwk", "d", "nw2", "correlation", "chi2", "aic", "bic"],
        typer.Option(help="The measure that orders the list of fits. It does not choose the fit."),
    ] = "dvwk",
    top: Annotated[
        int | None, option("N", "Fits to list. Default: all for one gauge, else 5.", min=1)
    ] = None,
    plotting_position: Annotated[str, option("NAME", "weibull (default), gringorten, hazen ...")] = "weibull",
    period: Annotated[tuple[int, int] | None, option("FIRST LAST", "Use only these years.")] = None,
    outliers: Annotated[
        Literal["keep", "remove", "winsorise"], typer.Option(help="What to do with those of Grubbs' test.")
    ] = "keep",
    detrend: Annotated[
        Literal["start", "end"] | None, typer.Option(help="Move the values to this level of their trend.")
    ] = None,
    trend_period: Annotated[tuple[int, int] | None, option("FIRST LAST", "The years of the trend.")] = None,
    significance: Annotated[float, typer.Option(help="Of the checks and the outlier test.")] = 0.05,
    historical_floods: Annotated[Path | None, option("FILE", "Historical floods.")] = None,
    perception_thresholds: Annotated[
        Path | None, option("FILE", "Perception thresholds of the historical years.")
    ] = None,
    historical_method: Annotated[
        Literal["likelihood", "weighting"] | None,
        typer.Option(help="Default: likelihood for ml, else weighting."),
    ] = None,
    extend_from: Annotated[str | None, option("ID", "Extend the other records from this gauge.")] = None,
    kink_m3s: Annotated[
        list[float] | None, option("M3S", "Fit in sections that meet here. May be repeated.")
    ] = None,
    series: Annotated[
        Literal["annual", "summer", "winter", "mixture", "partial"],
        typer.Option(help="What to take from dated discharges."),
    ] = "annual",
    kind: _reading.ValueKind = None,
    year_start: _reading.YearStart = None,
    summer: Annotated[tuple[int, int] | None, option("FIRST LAST", "Its months. Default: 5 10.")] = None,
    min_coverage: _reading.MinCoverage = 0.95,
    events_per_year: Annotated[
        float | None, option("N", "Sets a partial series' threshold. Default: 3.")
    ] = None,
    threshold_m3s: Annotated[float | None, option("M3S", "A partial series' threshold.")] = None,
    r_curve: Annotated[
        bool, typer.Option("--r-curve", help="Take the lowest threshold with Poisson counts.")
    ] = False,
    counts: Annotated[
        Literal["poisson", "negative-binomial"] | None,
        typer.Option(help="Of a year's floods. Default: poisson."),
    ] = None,
    kleeberg_schumann: Annotated[
        float | None, option("SKEW", "Add their floods beyond HQ100, for a maximised skewness such as 4.")
    ] = None,
    multiple: Annotated[list[float] | None, option("Y", "Add the return period of Y times HQ100.")] = None,
    lifetime_years: Annotated[
        int | None, option("YEARS", "Add the risk of each flood in this time.", min=1)
    ] = None,
    column: _reading.Columns = None,
    sheet: _reading.Sheet = None,
    decimal: _reading.Decimal = None,
    date_order: _reading.DateOrder = None,
    century: _reading.Century = None,
    unit: _reading.Unit = None,
    gap_mark: _reading.GapMarks = None,
    parameter: _reading.Parameter = None,
) -> None:
    """Check single gauges, rank distributions, and give design floods with intervals."""
    from regional._runtime import require_writable
    from regional.atsite import FloodOptions, GaugeChoices
    from regional.formats import read_gauge_files
    from regional.workflows import (
        RETURN_PERIODS,
        TABLE_NAMES,
        FitRequest,
        analyse_gauges,
        describe_fits,
        floods_csv,
    )

    if csv and (kleeberg_schumann is not None or multiple or lifetime_years):
        raise InputError("--csv has no columns for --kleeberg-schumann, --multiple and --lifetime-years")
    if hqex and (series == "partial" or kink_m3s):
        raise InputError("HQ-EX's files have no place for a partial series or for kinks")
    if out:
        require_writable(out, TABLE_NAMES)
    if hqex:
        require_writable(hqex)
    reading = _reading.reading_options(
        column,
        gap_mark,
        sheet=sheet,
        decimal=decimal,
        date_order=date_order,
        century=century,
        unit=unit,
        parameter=parameter,
        kind=kind,
        year_start=year_start,
        min_coverage=min_coverage,
    )
    request = FitRequest(
        reading=reading,
        choices=GaugeChoices.of(
            period=period,
            outliers=outliers,
            detrend=detrend,
            historical_method=historical_method,
            extend_from=extend_from or None,
            kinks_m3s=sorted(kink_m3s or ()),
            significance=significance,
            trend_period=trend_period,
            series=series,
            year_start=year_start,
            min_coverage=min_coverage,
            summer=summer,
            threshold_m3s=threshold_m3s,
            events_per_year=events_per_year,
            r_curve=r_curve,
            counts=counts,
        ),
        floods=FloodOptions(
            return_periods=_years(return_periods) or (1.0,) * small_return_periods + RETURN_PERIODS,
            small_return_periods=small_return_periods,
            confidence=confidence,
            interval=interval,
            repetitions=repetitions,
            seed=seed,
        ),
        gauges=tuple(gauge or ()),
        distributions=_words(distribution),
        estimators=_words(estimator),
        historical_floods=historical_floods,
        perception_thresholds=perception_thresholds,
        rank_by=None if csv and not out else rank_by,
        top=top,
        plotting_position=plotting_position,
        max_skewness=kleeberg_schumann,
        multiples=tuple(multiple or ()),
        lifetime_years=lifetime_years,
    )
    content = read_gauge_files(files, reading)
    analyses = analyse_gauges(content, request)
    sys.stdout.write(floods_csv(analyses) if csv else describe_fits(analyses, request))
    if out:
        from regional.workflows import write_fit_folder

        with use_language(language):
            write_fit_folder(analyses, request, out, figures=not no_figures)
        print(f"Written to {out}", file=sys.stderr)
    if hqex:
        from regional.workflows import write_hqex_folder

        write_hqex_folder(analyses, content.stations, request, hqex)
        print(f"Written to {hqex}", file=sys.stderr)


def _words(lists: list[str] | None) -> tuple[str, ...]:
    return tuple(word for text in lists or () for word in text.lower().replace(",", " ").split())


def _years(lists: list[str] | None) -> tuple[float, ...]:
    try:
        return tuple(sorted(set(map(float, _words(lists)))))
    except ValueError as error:
        raise InputError(f"--return-periods needs numbers ({error})", "Write 2,10,100.") from error
