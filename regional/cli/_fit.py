"""The commands on single gauges: `maxima`, `fit` and `exanto`."""

import inspect
import re
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from regional._errors import InputError, some_of
from regional._language import messages_in, tr, use_language
from regional.cli._app import app, option, progress_display

if TYPE_CHECKING:
    from regional.atsite import Corrections
    from regional.formats import MaximaOptions
    from regional.workflows import GradexRequest

_GaugeFiles = Annotated[
    list[Path],
    typer.Argument(metavar="FILE...", help="Agency files or tables, of annual maxima or dated discharges."),
]
_YearStart = Annotated[int | None, option("MONTH", "Of the year. Default: 1.", min=1, max=12)]
_MinCoverage = Annotated[float, typer.Option(help="The share of its days that a year needs.")]
_ValueKind = Annotated[
    Literal["peak", "mean"] | None,
    option(None, "What the values are, if the file is silent. Default: mean for daily ones."),
]
_Columns = Annotated[
    list[str] | None, option("NAME=HEADER", "The file's header for a column. May be repeated.")
]
_Sheet = Annotated[str | None, option("NAME", "The worksheet.")]
_Decimal = Annotated[
    Literal["point", "comma"] | None, option(None, "The decimal mark, where 1.234 is ambiguous.")
]
_DateOrder = Annotated[Literal["dmy", "mdy", "ymd"] | None, option(None, "Where 03/04/05 is ambiguous.")]
_Century = Annotated[
    int | None, option("YEAR", "Of years with two digits, such as 1900.", min=1500, max=2100)
]
_Unit = Annotated[str | None, option("NAME", "Where the file names none: m3/s (default), l/s or ft3/s.")]
_Parameter = Annotated[
    str | None, option("CODE", "The code of discharge, where a column names each row's parameter.")
]
_GapMarks = Annotated[list[str] | None, option("TEXT", "A further mark for a gap. May be repeated.")]
_PASSED_TO_READERS = (
    "sheet",
    "decimal",
    "date_order",
    "century",
    "unit",
    "parameter",
    "kind",
    "year_start",
    "min_coverage",
)
_WITH_NONSTATIONARY = {
    *("files", "gauge", "column", "gap_mark", *_PASSED_TO_READERS),
    *(
        "period",
        "outliers",
        "significance",
        "summer",
        "nonstationary",
        "covariate",
        "covariate_column",
        "year",
    ),
    *("return_periods", "confidence", "repetitions", "seed", "lifetime_years"),
    *("csv", "out", "no_figures", "language"),
}


@app.command()
def maxima(
    files: _GaugeFiles,
    year_start: _YearStart = None,
    min_coverage: _MinCoverage = 0.95,
    details: Annotated[
        bool, typer.Option("--details", help="Add the columns kind (peak or mean) and quality.")
    ] = False,
    kind: _ValueKind = None,
    column: _Columns = None,
    sheet: _Sheet = None,
    decimal: _Decimal = None,
    date_order: _DateOrder = None,
    century: _Century = None,
    unit: _Unit = None,
    gap_mark: _GapMarks = None,
    parameter: _Parameter = None,
) -> None:
    """Print the annual maxima of any gauge files as CSV, in m³/s."""
    reading = _reading_options(locals())

    from regional.workflows import maxima_table

    sys.stdout.write(maxima_table(files, reading, details=details))


@app.command()
def fit(
    files: _GaugeFiles,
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
    language: Annotated[str, option("en|de", "Of figures, warnings, and all of --nonstationary.")] = "en",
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
    nonstationary: Annotated[
        Literal["location", "scale", "both", "proportional"] | None,
        typer.Option(help="Fit a GEV in which this follows time, and test it against the stationary one."),
    ] = None,
    covariate: Annotated[Path | None, option("FILE", "A table by year, to follow instead of time.")] = None,
    covariate_column: Annotated[str | None, option("HEADER", "Its column, if it has several.")] = None,
    year: Annotated[
        int | None,
        option("YEAR", "Of the non-stationary floods. Default: the record's last.", min=0, max=9999),
    ] = None,
    significance: Annotated[float, typer.Option(help="Of the checks and the outlier test.")] = 0.05,
    historical_floods: Annotated[Path | None, option("FILE", "Historical floods.")] = None,
    perception_thresholds: Annotated[
        Path | None, option("FILE", "Perception thresholds of the historical years.")
    ] = None,
    historical_method: Annotated[
        Literal["likelihood", "weighting"] | None,
        typer.Option(help="Default: likelihood for ml, else weighting."),
    ] = None,
    evidence: Annotated[
        Path | None, option("FILE", "Outside estimates, with ranges at --confidence.")
    ] = None,
    rating_error: Annotated[
        float | None, option("SHARE", "By which the floods may all be off, such as 0.25.")
    ] = None,
    rating_above_m3s: Annotated[
        float | None, option("M3S", "Only floods above this have that error.")
    ] = None,
    correct: Annotated[
        list[str] | None, option("YEAR=WHAT", "As in 2002=410, 2002=350..520 or 2002=drop. May be repeated.")
    ] = None,
    gradex: Annotated[
        Path | None, option("FILE", "Add GRADEX as evidence, from this table of design rain.")
    ] = None,
    gradex_duration_h: Annotated[
        float | None, option("H", "Of the rain that makes the large floods.")
    ] = None,
    gradex_peak_factor: Annotated[
        float | None, option("Y", "A flood's peak over its mean in that time.")
    ] = None,
    gradex_return_period: Annotated[float | None, option("T", "Of its estimate. Default: 1000.")] = None,
    area_km2: Annotated[float | None, option("KM2", "For GRADEX, unless the gauge's file has it.")] = None,
    extend_from: Annotated[str | None, option("ID", "Extend the other records from this gauge.")] = None,
    kink_m3s: Annotated[
        list[float] | None, option("M3S", "Fit in sections that meet here. May be repeated.")
    ] = None,
    series: Annotated[
        Literal["annual", "summer", "winter", "mixture", "partial"],
        typer.Option(help="What to take from dated discharges."),
    ] = "annual",
    kind: _ValueKind = None,
    year_start: _YearStart = None,
    summer: Annotated[tuple[int, int] | None, option("FIRST LAST", "Its months. Default: 5 10.")] = None,
    min_coverage: _MinCoverage = 0.95,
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
    column: _Columns = None,
    sheet: _Sheet = None,
    decimal: _Decimal = None,
    date_order: _DateOrder = None,
    century: _Century = None,
    unit: _Unit = None,
    gap_mark: _GapMarks = None,
    parameter: _Parameter = None,
) -> None:
    """Check single gauges, rank distributions, and give design floods with intervals."""
    given = dict(locals())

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

    with messages_in(language):
        _check_nonstationary(given)
        if csv and not nonstationary and (kleeberg_schumann is not None or multiple or lifetime_years):
            raise InputError("--csv has no columns for --kleeberg-schumann, --multiple and --lifetime-years")
        if hqex and (series == "partial" or kink_m3s):
            raise InputError("HQ-EX's files have no place for a partial series or for kinks")
        if hqex and (evidence or gradex):
            raise InputError("HQ-EX's files have no place for outside estimates or GRADEX")
        if out:
            require_writable(out, TABLE_NAMES)
        if hqex:
            require_writable(hqex)
        reading = _reading_options(given)
        # Each choice has an option of its name. These two are lists here, to try several at once.
        names = GaugeChoices.model_fields.keys() - {"distribution", "estimator"}
        given["kinks_m3s"] = sorted(kink_m3s or ())
        request = FitRequest(
            reading=reading,
            choices=GaugeChoices.of(**{name: given[name] for name in names}),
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
            evidence=evidence,
            corrections=_corrections(given),
            gradex=_gradex(given),
            with_rivals=bool(out) or not csv,
            rank_by=rank_by,
            top=top,
            plotting_position=plotting_position,
            max_skewness=kleeberg_schumann,
            multiples=tuple(multiple or ()),
            lifetime_years=lifetime_years,
        )
        content = read_gauge_files(files, reading)
        if nonstationary:
            from regional.workflows import ChangeRequest, run_nonstationary

            change = ChangeRequest(nonstationary, covariate, covariate_column, year)
            with use_language(language):
                text = run_nonstationary(content, request, change, out, as_csv=csv, figures=not no_figures)
            sys.stdout.write(text)
            if out:
                _say_written(out, language)
            return
        analyses = analyse_gauges(content, request)
        sys.stdout.write(floods_csv(analyses) if csv else describe_fits(analyses, request))
        if out:
            from regional.workflows import write_fit_folder

            with use_language(language):
                write_fit_folder(analyses, request, out, figures=not no_figures)
            _say_written(out, language)
        if hqex:
            from regional.workflows import write_hqex_folder

            write_hqex_folder(analyses, content.stations, request, hqex)
            _say_written(hqex, language)


@app.command()
def exanto(
    control: Annotated[Path, typer.Argument(metavar="CONTROL", help="EXANTO's control file.")],
    seed: Annotated[int, typer.Option(min=0, help="Of the bootstrap's random numbers.")] = 0,
) -> None:
    """Run an EXANTO control file, and write its result folders."""
    with progress_display() as progress:
        from regional.workflows import run_exanto

        folders = run_exanto(control, seed, progress)
    print("\n  ".join(["Written:", *map(str, folders)]))


def _say_written(folder: Path, language: str) -> None:
    with use_language(language):
        print(tr("Written to {folder}", folder=folder), file=sys.stderr)


def _reading_options(given: dict[str, Any]) -> "MaximaOptions":
    """The options for the readers, from all of a command's arguments."""
    from regional.formats import COMMAND_LINE, MAXIMA_COLUMNS, MaximaOptions, check_column_names

    pairs = [text.partition("=") for text in given["column"] or ()]
    if not all(header for _, _, header in pairs):
        raise InputError("--column needs our name and the file's header", "Write --column year=Abflussjahr.")
    if (given["century"] or 0) % 100:
        raise InputError("--century needs a full century", "Write --century 1900.")
    columns = check_column_names({name.strip(): header for name, _, header in pairs}, MAXIMA_COLUMNS)
    others = {name: given[name] for name in _PASSED_TO_READERS}
    return MaximaOptions(
        columns=columns, gap_marks=tuple(given["gap_mark"] or ()), origin=COMMAND_LINE, **others
    )


def _corrections(given: dict[str, Any]) -> "Corrections":
    from regional.atsite import Corrections, RatingError, YearCorrection

    error, above = given["rating_error"], given["rating_above_m3s"]
    if error is None and above is not None:
        raise InputError("--rating-above-m3s needs --rating-error", "Write --rating-error 0.25 for ±25 %.")
    years, number = [], r"(\d+(?:\.\d+)?)"
    for text in given["correct"] or ():
        if not (
            found := re.fullmatch(rf"(\d+)=(?:{number}|{number}\.\.{number}|drop)", text.replace(" ", ""))
        ):
            raise InputError(
                f"--correct cannot read '{text}'", "Write 2002=410.5, 2002=350..520 or 2002=drop."
            )
        size, lower, upper = (None if part is None else float(part) for part in found.groups()[1:])
        years.append(YearCorrection(int(found[1]), size, lower, upper, drop=size is lower is None))
    rating = None if error is None else RatingError(above or 0.0, error)
    return Corrections(rating, tuple(years), given["confidence"])


def _gradex(given: dict[str, Any]) -> "GradexRequest | None":
    from regional.atsite import GRADEX_AT
    from regional.workflows import GradexRequest

    hours, factor, period = (
        given[f"gradex_{name}"] for name in ("duration_h", "peak_factor", "return_period")
    )
    if given["gradex"] is None:
        if any(value is not None for value in (hours, factor, period, given["area_km2"])):
            raise InputError("--area-km2 and the other options of GRADEX need --gradex", "Give a rain table.")
        return None
    if hours is None or factor is None:
        remedy = "For the maxima of daily means, give 24 and 1."
        raise InputError("--gradex needs --gradex-duration-h and --gradex-peak-factor", remedy)
    return GradexRequest(
        rain_table=given["gradex"],
        duration_h=hours,
        peak_factor=factor,
        return_period=GRADEX_AT if period is None else period,
        area_km2=given["area_km2"],
    )


def _check_nonstationary(given: dict[str, Any]) -> None:
    """Refuse each option that a non-stationary fit would ignore, and those that only it reads."""
    defaults = {name: own.default for name, own in inspect.signature(fit).parameters.items()}
    chosen = {name for name, value in given.items() if value != defaults[name]}
    if not given["nonstationary"]:
        if chosen & {"covariate", "covariate_column", "year"}:
            raise InputError("--covariate and --year need --nonstationary", "Add --nonstationary location.")
        return
    suitable = {
        "distribution": _words(given["distribution"]) == ("gev",),
        "estimator": _words(given["estimator"]) == ("ml",),
        "series": given["series"] in ("summer", "winter"),
    }
    others = sorted(name.replace("_", "-") for name in chosen - _WITH_NONSTATIONARY if not suitable.get(name))
    with use_language(given["language"]):
        if others:
            raise InputError(
                f"--nonstationary cannot be combined with {some_of(f'--{own}' for own in others)}",
                "It fits a GEV by likelihood to the maxima alone, with an interval of its own.",
            )
        if given["covariate_column"] and not given["covariate"]:
            raise InputError("--covariate-column needs --covariate")


def _words(lists: list[str] | None) -> tuple[str, ...]:
    return tuple(word for text in lists or () for word in text.lower().replace(",", " ").split())


def _years(lists: list[str] | None) -> tuple[float, ...]:
    try:
        return tuple(sorted(set(map(float, _words(lists)))))
    except ValueError as error:
        raise InputError(f"--return-periods needs numbers ({error})", "Write 2,10,100.") from error
