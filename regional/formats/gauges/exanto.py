"""EXANTO's control file, its samples and its results (EXANTO 2.5 to 2.7)."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import astuple, dataclass
from math import isfinite
from pathlib import Path, PureWindowsPath

import numpy as np
import pandas as pd

from regional._errors import InputError, Problems, some_of, warn
from regional._types import FloatArray
from regional.atsite import EXANTO_ESTIMATORS, EXANTO_FAMILIES, DesignFloods, Fit, GoodnessOfFit
from regional.formats._saving import safe_file_name
from regional.formats._text import read_text
from regional.formats.tables.grid import text_grid
from regional.formats.tables.numbers import GAP_NUMBERS
from regional.formats.tables.options import TableOptions
from regional.formats.tables.table import Table
from regional.formats.tables.writing import csv_of_rows

_SETTINGS = ("the sample file", "the result folder", "Tp or Tn", "the return periods", "the confidence")
_MEASURES = ("Kolmogorov D", "n omega2", "Quantile correlation", "Chi2", "Chi2 p-value", "AIC", "BIC")
_LONGEST_RETURN_PERIOD = 1e9


@dataclass(frozen=True)
class ExantoControl:
    """A control file. `models` holds pairs of abbreviations. With `partial` the return periods are Tp."""

    samples: Path
    folder: Path
    partial: bool
    return_periods: tuple[float, ...]
    confidence: float | None
    models: tuple[tuple[str, str], ...]


@dataclass(frozen=True, eq=False)
class ExantoFit:
    """One model's fit to one sample. Where the fit has a `problem`, there are no measures and no floods."""

    codes: tuple[str, str]
    fit: Fit
    measures: GoodnessOfFit | None = None
    floods: DesignFloods | None = None


def read_exanto_control(path: Path) -> ExantoControl:
    """Read a control file, and report all its faults at once."""
    numbered = enumerate((line.strip() for line in read_text(path).split("\n")), 1)
    lines = [(f"line {number}", line) for number, line in numbered if line and line[0] not in "%#"]
    if len(lines) <= len(_SETTINGS):
        missing = (*_SETTINGS, "a distribution")[len(lines)]
        remedy = f"A control file has a line each for {', '.join(_SETTINGS)}, and then the distributions."
        raise InputError(f"the file ends before it gives {missing}", remedy, file=path)
    (_, samples), (_, folder), (series_at, series), (periods_at, periods), (level_at, level), *models = lines
    problems = Problems()

    def require(condition: bool, place: str, cause: str, remedy: str) -> None:
        if not condition:
            problems.add(InputError(cause, remedy, file=path, place=place))

    partial, years, confidence = series.lower() == "tp", tuple(map(_number, periods.split())), _number(level)
    is_known = series.lower() in ("tp", "tn")
    require(is_known, series_at, f"'{series}' is neither Tp nor Tn", "Write one of them.")
    remedy = "Give numbers with tabs between them: above 1 for Tn, above 0 for Tp."
    is_sound = all((series.lower() == "tn") < period <= _LONGEST_RETURN_PERIOD for period in years)
    require(is_sound, periods_at, f"'{periods}' are no return periods", remedy)
    remedy = "Write 0.68 for 68 %, or 0 for no limits."
    require(0 <= confidence <= 1, level_at, f"'{level}' is no confidence", remedy)
    words = [(place, word) for place, line in models for word in line.upper().split()]
    for index, (place, word) in enumerate(words):
        what, known = ("estimator", EXANTO_ESTIMATORS) if index % 2 else ("distribution", EXANTO_FAMILIES)
        require(word in known, place, f"'{word}' is no {what} of EXANTO", f"Choose from: {', '.join(known)}.")
    require(len(words) % 2 == 0, words[-1][0], "the last distribution has no estimator", "Add MM, LM or ML.")
    problems.raise_any()
    codes = [word for _, word in words]
    return ExantoControl(
        _sample_file(samples, path.parent),
        _result_folder(folder, path.parent),
        partial,
        years,
        confidence if 0 < confidence < 1 else None,
        tuple(dict.fromkeys(zip(codes[::2], codes[1::2], strict=True))),
    )


def read_exanto_samples(path: Path) -> dict[str, FloatArray]:
    """A sample in each column, under its name. They may differ in length."""
    cells = text_grid(read_text(path), path, separator=";").cells
    if len(cells) < 2:
        raise InputError(
            "there is no sample", "Give the names in the first line, and values below.", file=path
        )
    cells = cells.loc[:, cells.ne("").any()]
    names = pd.Index(cells.iloc[0])
    if names.has_duplicates or "" in names:
        cause = "each sample needs a name of its own"
        raise InputError(cause, "Mend the names.", file=path, place=f"line {cells.index[0]}")
    if names.str.fullmatch(r"\d+[.,]\d+").all():
        warn(f"the first line is read as the samples' names ({some_of(names, 3)})", file=path)
    table = Table(cells.iloc[1:].set_axis(names, axis=1), path, TableOptions(decimal="point"), ";")
    if len(names) == 1 and "," in names[0] and table.cells.iloc[:, 0].str.contains(",").all():
        raise InputError("the columns seem to be separated by commas", "EXANTO needs semicolons.", file=path)
    samples, problems = {}, Problems()
    for name in names:
        with problems.noted():
            values = table.as_written(name)
            remedy = "EXANTO's samples have no marks for gaps. Remove the value."
            table.refuse(np.isin(values, GAP_NUMBERS), name, "looks like a mark for a gap", remedy)
            known = ~np.isnan(values)
            if (gaps := ~known & np.maximum.accumulate(known[::-1])[::-1]).any():
                place = f"line {some_of(table.lines[gaps])}"
                warn(f"the gaps of {name} are left out", file=path, place=place)
            samples[name] = values[known]
    problems.raise_any()
    return samples


def exanto_folder_names(samples: Iterable[str]) -> list[str]:
    """Each sample's own name, wherever that can name a folder on any system."""
    names: list[str] = []
    for sample in samples:
        word = re.sub(r"[ .()+,]", "_", sample)
        is_plain = re.fullmatch(r"\w.{0,78}[\w)]|\w", sample) and safe_file_name(f"a{word}a") == f"a{word}a"
        stem = sample.partition(".")[0].strip()
        is_device = stem.isalnum() and safe_file_name(stem) != stem
        name = sample if is_plain and not is_device else safe_file_name(sample)
        names.append(f"{name}-{len(names) + 1}" if name.lower() in map(str.lower, names) else name)
    return names


def write_exanto_results(
    folder: Path, name: str, control: ExantoControl, outcomes: Sequence[ExantoFit]
) -> None:
    """Write a sample's folder: a file for each fit that exists, and the summary of all."""
    folder.mkdir()
    for outcome in outcomes:
        if outcome.floods is not None:
            _save(_fit_rows(name, control, outcome), folder / exanto_file_name(folder.name, outcome.codes))
    _save(_summary_rows(control, outcomes), folder / f"{folder.name}_Summary.csv")


def exanto_file_name(stem: str, codes: tuple[str, str]) -> str:
    """Such as Sample1_GP3_ML.csv."""
    return f"{stem}_{codes[0]}_{codes[1]}.csv"


def _fit_rows(name: str, control: ExantoControl, outcome: ExantoFit) -> list[Sequence[object]]:
    fit, floods, measures = outcome.fit, outcome.floods, outcome.measures
    assert floods is not None
    assert measures is not None
    plotted = fit.plotted()
    observed, empirical = plotted.discharge_m3s, 1 - 1 / plotted.return_periods
    annual, limits = floods.annual_return_periods, (floods.lower_m3s, floods.upper_m3s)
    probability = np.asarray(fit.distribution.cdf(observed))
    quantile = np.asarray(fit.distribution.quantile(empirical))
    return [
        ["Sample", name],
        ["Distribution", outcome.codes[0], fit.distribution.title],
        ["Estimator", outcome.codes[1]],
        ["Values", len(fit.values)],
        ["Confidence", control.confidence or ""],
        [],
        ["Parameter", "Value"],
        *((key, float(value)) for key, value in fit.distribution.parameters.items()),
        [],
        ["Measure", "Value"],
        *zip(_MEASURES, astuple(measures), strict=True),
        [],
        ["T", "Tn", "Probability", "Quantile", "Lower limit", "Upper limit"],
        *zip(control.return_periods, annual, 1 - 1 / annual, floods.discharge_m3s, *limits, strict=True),
        [],
        ["Observed", "Empirical probability", "Fitted probability", "Fitted quantile"],
        *sorted(zip(observed, empirical, probability, quantile, strict=True)),
    ]


def _summary_rows(control: ExantoControl, outcomes: Sequence[ExantoFit]) -> list[Sequence[object]]:
    periods = [f"{'Tp' if control.partial else 'Tn'} {period:g}" for period in control.return_periods]
    rows: list[Sequence[object]] = [["Distribution", "Estimator", *periods, *_MEASURES, "Problem"]]
    for outcome in outcomes:
        numbers: list[object] = [""] * (len(periods) + len(_MEASURES))
        if outcome.floods is not None and outcome.measures is not None:
            numbers = [*outcome.floods.discharge_m3s, *astuple(outcome.measures)]
        rows.append([*outcome.codes, *numbers, outcome.fit.problem])
    return rows


def _save(rows: Iterable[Sequence[object]], path: Path) -> None:
    def cell(value: object) -> object:
        return (f"{value:.8g}" if isfinite(value) else "") if isinstance(value, float) else value

    text = csv_of_rows(([cell(value) for value in row] for row in rows), ";", "\r\n")
    # Excel needs the mark to recognise UTF-8. Plain ASCII is left without it.
    path.write_text(text, encoding="utf-8" if text.isascii() else "utf-8-sig", newline="")


def _number(text: str) -> float:
    return float(text.replace(",", ".")) if re.fullmatch(r"[0-9]*[.,]?[0-9]+(?:[eE][0-9])?", text) else np.nan


def _is_from_elsewhere(written: str) -> bool:
    """Whether a path names a Windows drive or share that this computer lacks."""
    drive = PureWindowsPath(written).drive
    return bool(drive) and not (Path(written).is_absolute() and Path(f"{drive}/").exists())


def _sample_file(written: str, beside: Path) -> Path:
    """EXANTO starts from its own folder, in which the control file usually lies."""
    written = written.strip('"')
    path = Path(written.replace("\\", "/"))
    if not _is_from_elsewhere(written):
        return _ignoring_case(beside, path.parts) or _ignoring_case(Path(), path.parts) or beside / path
    for start in range(1, len(path.parts)):
        if found := _ignoring_case(beside, path.parts[start:]):
            warn(f"{written} is not on this computer, so {found} is read")
            return found
    raise InputError("the file does not exist", "Put it beside the control file.", file=written)


def _result_folder(written: str, beside: Path) -> Path:
    written = written.strip('"')
    if not _is_from_elsewhere(written):
        return beside / written.replace("\\", "/")
    folder = beside / (PureWindowsPath(written).name or "results")
    warn(f"{written} is not on this computer, so the results go to {folder}")
    return folder


def _ignoring_case(folder: Path, parts: Sequence[str]) -> Path | None:
    try:
        for part in parts:
            alike = (other for other in folder.glob("*") if other.name.lower() == part.lower())
            folder = folder / part if (folder / part).exists() else next(alike, folder / part)
        return folder if folder.is_file() else None
    except OSError:
        return None
