"""Design rain: plain tables, those of eHYD and KOSTRA-DWD, and files for each duration.

Agencies give intensities and tolerances beside the depths, under the same return periods. Only what is
marked as a depth, or as nothing else, is read.
"""

import csv
import glob
import re
from collections.abc import Iterable, Iterator
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

from regional._errors import InputError, some_of, suggest
from regional._types import FloatArray
from regional.formats._text import about, read_text
from regional.formats.tables.grid import is_workbook, sheet_grids
from regional.formats.tables.runoff_tables import filled_numbers
from regional.formats.tables.table import Table, read_table
from regional.runoff import RainStatistics

_NUMBER = r"\d+(?:[.,]\d+)?"
_PLACEHOLDER = re.compile(r"\{(minutes|hours|years)\}")
_EHYD_SERIES = {"maxmodn": "MaxModN", "bemessung": "Bemessung", "ökostra": "ÖKOSTRA", "oekostra": "ÖKOSTRA"}
_SYMBOL = re.compile(r"(?<![a-z])(hn|rn|uc)(?![a-z])", re.IGNORECASE)
_DEPTH = re.compile(r"(?<![a-z])hn(?![a-z])|höhe|\[mm\]", re.IGNORECASE)
_NO_DEPTH = re.compile(
    r"(?<![a-z])(rn|uc)(?![a-z])|spende|intensit|toleran|unsicher|uncertain|%|l ?/ ?\(?s|mm ?/ ?(h|min)",
    re.IGNORECASE,
)
_DURATION = re.compile(rf"({_NUMBER}) ?(min|h|std|d)\.?(?= |$)", re.IGNORECASE)
_MINUTES = {"min": 1, "h": 60, "std": 60, "d": 1440}
_ONLY_DEPTHS = "Give the depths in mm (hN), not intensities (rN) or tolerances (UC)."

_Lines = list[tuple[int, str]]
_Cell = tuple[float, float, float]
"""Hours, years and depth."""


def read_rain_statistics(
    path: Path, mm_per_value: float = 1, *, series: str | None = None, cell: int | None = None
) -> RainStatistics:
    """The rain of one place. `series` picks the rows of an eHYD table, and `cell` one of KOSTRA's files."""
    lines = [] if is_rain_pattern(path) else _lines(path)
    is_ehyd = any({"dauermin", "typ"} <= set(line.lower().split()) for _, line in lines)
    if series is not None and not is_ehyd:
        raise InputError(f"this is no table of eHYD, so it has no series '{series}'", "Give none.", file=path)
    if is_rain_pattern(path):
        cells = list(_kostra_cell(path, cell))
    elif any(line.upper().startswith("INDEX_RC HN_") for _, line in lines[:1]):
        remedy = "Put {minutes} for the duration in its name, and give the number of the cell."
        raise InputError("this file of KOSTRA holds one duration for all cells", remedy, file=path)
    elif cell is not None:
        raise InputError("a cell is for files with {minutes} in their name", "Give none.", file=path)
    elif is_ehyd:
        cells = list(_ehyd(lines, series or "Bemessung", path))
    elif any(map(_periods_in, (line for _, line in lines))) and any(
        _DURATION.match(line) for _, line in lines
    ):
        cells = list(_kostra_sheet(lines, path))
    else:
        cells = _plain(read_table(path), lines)
    hours, years, depths = np.array(cells, np.float64).reshape(-1, 3).T
    with about(path):
        return rain_statistics_of(hours, years, depths * mm_per_value)


def rain_statistics_of(hours: FloatArray, years: FloatArray, depths_mm: FloatArray) -> RainStatistics:
    """From one duration, return period and depth for each cell of the table."""
    if not len(depths_mm):
        raise InputError("there is no rain depth", "Give one for each duration and return period.")
    depths = pd.Series(depths_mm, pd.MultiIndex.from_arrays([hours, years]))
    for duration, period in depths.index[depths.index.duplicated()][:1]:
        cause = f"the {period:g}-year rain of {60 * duration:g} min stands twice"
        raise InputError(cause, "Keep one depth for each duration and return period.")
    table = depths.unstack()
    return RainStatistics(table.index.to_numpy(), table.columns.to_numpy(), table.to_numpy())


def is_rain_pattern(path: Path) -> bool:
    """Whether a path stands for a file for each duration, and perhaps each return period."""
    return _PLACEHOLDER.search(str(path)) is not None


def find_rain_rasters(pattern: Path) -> dict[tuple[float, float], Path]:
    """The files that fit the pattern, by hours and years. Every combination of the two must be there."""
    if _placeholders(pattern) not in ({"minutes", "years"}, {"hours", "years"}):
        raise InputError("the name needs {years}, and either {minutes} or {hours}", file=pattern)
    if re.match(r"(rn|uc)_kostra", pattern.name, re.IGNORECASE):
        raise InputError("by their name, these rasters hold no rain depths", _ONLY_DEPTHS, file=pattern)
    files = _files(pattern)
    durations, periods = (sorted(set(values)) for values in zip(*files, strict=True))
    for hours, years in product(durations, periods):
        if (hours, years) not in files:
            cause = f"there is no file for {60 * hours:g} minutes and {years:g} years"
            raise InputError(cause, "Give every duration for every return period.", file=pattern)
    return files


def find_duration_files(pattern: Path) -> dict[float, Path]:
    """The files that fit the pattern, by hours."""
    if _placeholders(pattern) not in ({"minutes"}, {"hours"}):
        raise InputError("the name needs either {minutes} or {hours}, and no {years}", file=pattern)
    return {hours: file for (hours, _), file in _files(pattern).items()}


def kostra_depth_fields(names: Iterable[str], file: Path) -> dict[float, str]:
    """The fields such as `HN_100A`, by their years."""
    matches = (re.fullmatch(r"HN_(\d+)A_?", name, re.IGNORECASE) for name in names)
    if not (found := {float(match[1]): match[0] for match in matches if match}):
        raise InputError("there is no field of depths such as HN_100A", _ONLY_DEPTHS, file=file)
    return found


def _placeholders(pattern: Path) -> set[str]:
    return set(_PLACEHOLDER.findall(pattern.as_posix()))


def _files(pattern: Path) -> dict[tuple[float, float], Path]:
    pieces = _PLACEHOLDER.split(pattern.as_posix())
    texts, names = pieces[::2], pieces[1::2]
    expression = re.compile(f"({_NUMBER})".join(map(re.escape, texts)))
    files: dict[tuple[float, float], Path] = {}
    # Path.glob takes no absolute pattern.
    for file in sorted(map(Path, glob.glob("*".join(map(glob.escape, texts))))):  # noqa: PTH207
        if match := expression.fullmatch(file.as_posix()):
            numbers = dict(zip(names, map(_number, match.groups()), strict=True))
            key = numbers["hours"] if "hours" in numbers else numbers["minutes"] / 60, numbers.get("years", 0)
            if files.setdefault(key, file) != file:
                raise InputError(f"it holds the same rain as {files[key].name}", "Remove one.", file=file)
    if not files:
        raise InputError("no file fits this name", "Check the folder and the placeholders.", file=pattern)
    return dict(sorted(files.items()))


def _lines(path: Path) -> _Lines:
    """Each line with its number, and with one space between its cells or words."""
    if is_workbook(path):
        rows = [
            (n, row)
            for grid in sheet_grids(path)
            for n, row in zip(grid.cells.index, grid.rows(0), strict=True)
        ]
    else:
        lines = read_text(path).split("\n")
        # Commas between numbers may be decimal marks, but not those between the headers.
        has_commas = any(re.search(r'(,"?(T\d+|\d+ ?a|hN)"?,*){2}', line) for line in lines[:100])
        split = (next(csv.reader([line]), []) if has_commas else re.split('[;|"]', line) for line in lines)
        rows = list(enumerate(split, 1))
    return [(number, " ".join(" ".join(row).split())) for number, row in rows if any(row)]


def _ehyd(lines: _Lines, series: str, path: Path) -> Iterator[_Cell]:
    """Under `DAUER DAUERMIN TYP T1 T2 ...`, each duration has a row for each of three series."""
    if series.lower() not in _EHYD_SERIES:
        raise InputError(f"eHYD has no series '{series}'", suggest(series, set(_EHYD_SERIES.values())))
    wanted, years, durations, found = _EHYD_SERIES[series.lower()], list[float](), set[float](), set[float]()
    for number, line in lines:
        words = line.lower().split()
        if "dauermin" in words:
            years = [_number(own) for own in re.findall(rf"\bt({_NUMBER})\b", line.lower())]
        elif years and (row := re.search(rf"(?:^| )({_NUMBER}) ([^\d\s]+)((?: \S+)+)$", line)):
            at = next((at for at, word in enumerate(words) if word in _EHYD_SERIES), 0)
            if not at or not re.fullmatch(_NUMBER, words[at - 1]):
                if row[3].count(" ") < len(years):
                    continue
                remedy = "Give the minutes, and then MaxModN, Bemessung or ÖKOSTRA."
                raise InputError("the row is not one of eHYD", remedy, file=path, place=f"line {number}")
            durations.add(minutes := _number(words[at - 1]))
            if _EHYD_SERIES[words[at]] == wanted:
                found.add(minutes)
                depths = _numbers(words[at + 1 :], len(years), path, number)
                yield from ((minutes / 60, *own) for own in zip(years, depths, strict=True))
    if missing := sorted(durations - found):
        cause = f"the series {wanted} is missing for {some_of(f'{own:g}' for own in missing)} minutes"
        raise InputError(cause, "Download the table again.", file=path)


def _kostra_sheet(lines: _Lines, path: Path) -> Iterator[_Cell]:
    """Blocks of rows such as `5 min ...` under `1 a 2 a ...`, with a title or with hN over the depths."""
    years, symbols, is_depth, has_depths = list[float](), list[str](), False, False
    for number, line in lines:
        if (duration := _DURATION.match(line)) and years:
            kinds = symbols or ["hn" if is_depth else ""] * len(years)
            if "hn" not in kinds:
                continue
            if kinds.count("hn") != len(years):
                remedy = "Head one column under each return period with hN."
                raise InputError(
                    "the columns of depths are unclear", remedy, file=path, place=f"line {number}"
                )
            values = _numbers(line[duration.end() :].split(), len(kinds), path, number)
            depths = [value for value, kind in zip(values, kinds, strict=True) if kind == "hn"]
            hours, has_depths = _number(duration[1]) * _MINUTES[duration[2].lower()] / 60, True
            yield from ((hours, *own) for own in zip(years, depths, strict=True))
        elif periods := _periods_in(line):
            years, symbols = periods, []
        elif years and len(found := _SYMBOL.findall(line)) >= len(years):
            symbols = [symbol.lower() for symbol in found]
        elif _DEPTH.search(line) or _NO_DEPTH.search(line):
            is_depth = not _NO_DEPTH.search(line)
        elif years and len(re.findall(_NUMBER, line)) > len(years) and re.fullmatch(r"[\d., ]+", line):
            remedy = "Write it as 5 min, 2 h or 3 d."
            raise InputError("the duration has no unit", remedy, file=path, place=f"line {number}")
    if not has_depths:
        raise InputError("no heading marks any column as depths", _ONLY_DEPTHS, file=path)


def _kostra_cell(pattern: Path, cell: int | None) -> Iterator[_Cell]:
    """From a file for each duration, with a row for each cell under `INDEX_RC;HN_001A;...`."""
    if cell is None:
        remedy = "Give the number of the cell (INDEX_RC). A study also takes KOSTRA's Shapefiles or rasters."
        raise InputError("these files hold all cells, but not where they lie", remedy, file=pattern)
    for hours, file in find_duration_files(pattern).items():
        if is_workbook(file):
            raise InputError("this is an archive or a workbook", "Unpack it, or save it as CSV.", file=file)
        text = read_text(file).replace('"', "")
        head = text.partition("\n")[0]
        if not (first := re.match(r"INDEX_RC([;,\t])", head, re.IGNORECASE)):
            raise InputError(
                "the first column is not INDEX_RC", "Give KOSTRA's files as they are.", file=file
            )
        names = [name.strip() for name in head.split(first[1])]
        if not (row := re.search(rf"^ *0*{cell}{first[1]}.*", text, re.MULTILINE)):
            raise InputError(f"there is no cell {cell}", "Its number is 1000 × row + column.", file=file)
        line = text.count("\n", 0, row.start()) + 1
        values = dict(zip(names, _numbers(row[0].split(first[1]), len(names), file, line), strict=True))
        for years, name in kostra_depth_fields(names, file).items():
            if values[name] < 0:
                remedy = "Check its number. Those of 2010R and 2020 differ."
                raise InputError(f"the cell {cell} has no rain", remedy, file=file, place=f"line {line}")
            yield hours, years, values[name]


def _plain(table: Table, lines: _Lines) -> list[_Cell]:
    """`duration_min` or `duration_h`, then `return_period` and `depth_mm`, or a column a return period."""
    duration = "duration_h" if "duration_h" in table else "duration_min"
    hours = filled_numbers(table, duration) / (1 if duration == "duration_h" else 60)
    if "return_period" in table:
        years, depths = filled_numbers(table, "return_period"), filled_numbers(table, "depth_mm")
        headers = [own for own in [str(table.header("depth_mm"))] if not _NO_DEPTH.search(own)]
    else:
        headers = [own for own in table.cells if own != table.header(duration) and not _NO_DEPTH.search(own)]
        years = np.repeat([_years_in(header, table) for header in headers], len(table))
        depths = np.ravel([filled_numbers(table, header) for header in headers])
        hours = np.tile(hours, len(headers))
    title = " ".join(line for number, line in lines if len(table) and number < table.lines[0])
    if not headers or (
        re.search(r"spende|toleranz|l ?/ ?\(?s.{1,3}ha", title, re.IGNORECASE) and not _DEPTH.search(title)
    ):
        raise InputError("by its headings, the table holds no rain depths", _ONLY_DEPTHS, file=table.file)
    return list(zip(hours, years, depths, strict=True))


def _periods_in(line: str) -> list[float]:
    """The years of a line that ends in two or more return periods, such as `T 1 a 2 a`."""
    found = re.search(r"(?:(?:^| )\d+ ?a){2,}$", line)
    return [float(years) for years in re.findall(r"\d+", found[0])] if found else []


def _numbers(words: list[str], count: int, path: Path, line: int) -> list[float]:
    if len(words) != count or not all(re.fullmatch(rf"-?{_NUMBER}", word.strip()) for word in words):
        cause = f"the row does not hold the {count} numbers that its headings call for"
        raise InputError(cause, "Give a number in every column.", file=path, place=f"line {line}")
    return list(map(_number, words))


def _years_in(header: str, table: Table) -> float:
    numbers = re.findall(_NUMBER, header)
    if len(numbers) != 1 or header.startswith("column_"):
        remedy = "Head each column of depths with its years, such as 100 or T100, and remove other columns."
        raise InputError(f"the header '{header}' is no return period", remedy, file=table.file)
    return _number(numbers[0])


def _number(text: str) -> float:
    return float(text.replace(",", "."))
