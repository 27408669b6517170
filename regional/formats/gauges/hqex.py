"""The text files of HQ-EX (HQ-EX 5): German labels, tabs, a decimal point, Windows-1252."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from math import isfinite
from pathlib import Path

import numpy as np

from regional._errors import InputError
from regional._types import FloatArray
from regional.atsite import (
    HQEX_ESTIMATORS,
    HQEX_FAMILIES,
    DesignFloods,
    Fit,
    GaugeSample,
    GoodnessOfFit,
    HistoricalFlood,
    MomentTable,
    hqex_parameters,
)
from regional.formats._text import name_of
from regional.formats.gauges.content import GaugeData, Readings, Station, no_times
from regional.formats.gauges.source import AgencyFile, positive, values

HQEX_SUFFIXES = ("hqx", "mox", "prx", "stx", "stmx", "vix")
_GAP = "-900"
_UNIT = "m³/s"
_CORRECTED = "** korrigiert für t <= 5 Jahre! **"
_FAMILY_CODES = {name: code for code, name in HQEX_FAMILIES.items()}
_ESTIMATOR_CODES = {name: code for code, name in HQEX_ESTIMATORS.items()}


def read_hqx(source: AgencyFile) -> GaugeData:
    """A value for each year from the first on, then historical floods. The gauge's name is its id."""
    river, name = source.lines[0].strip(), source.lines[1].strip()
    first_year, unit, *area = source.lines[2].split()
    factor = source.m3s_in(unit)
    rows = source.rows(r"\s*(?:(?P<year>\d{3,4})\s+)?(?P<value>\S+)\s*", 3)
    discharge, lines = values(rows) * factor, rows.lines
    dated = rows.text("year").ne("").to_numpy(bool)
    remedy = "Give each year a line, with -900 for a gap, and historical floods at the end."
    rows.refuse(~dated & np.maximum.accumulate(dated), "value", "stands among the historical floods", remedy)
    # Years are counted by lines, so an empty line would shift all later ones or hide a gap.
    rows.refuse(~dated & (np.diff(lines, prepend=lines[:1]) > 1), "value", "follows an empty line", remedy)
    floods = []
    for row in np.flatnonzero(dated):
        try:
            floods.append(HistoricalFlood(int(rows.text("year").iloc[row]), float(discharge[row])))
        except InputError as error:
            raise source.fault(error.cause, int(lines[row]) - 1) from error
    count, gauge = int(np.count_nonzero(~dated)), name or name_of(source.file)
    years = int(first_year) + np.arange(count)
    readings = Readings(
        gauge, source.file, lines[~dated], no_times(count), discharge[~dated], years, historical=tuple(floods)
    )
    return GaugeData([Station(gauge, name, river, positive("".join(area[:1])))], [readings])


@dataclass(frozen=True, eq=False)
class HqexSample:
    """One `series` of a gauge (Jahr, Sommer or Winter), and its `values` after any historical weighting.

    Each method gives the lines of one of its files.
    """

    station: Station
    series: str
    prepared: GaugeSample
    values: FloatArray

    @property
    def historical_count(self) -> int:
        return len(self.prepared.chronicle.floods) if self.prepared.chronicle else 0

    def record_lines(self) -> list[str]:
        """.hqx: the record as it was observed, and its historical floods."""
        record, chronicle, station = self.prepared.observed, self.prepared.chronicle, self.station
        by_year = dict(zip(record.years.tolist(), record.discharge_m3s, strict=True))
        area = station.area_km2 if isfinite(station.area_km2) else 0.0
        floods = sorted(chronicle.floods if chronicle else (), key=lambda flood: flood.year)
        years = range(min(by_year), max(by_year) + 1)
        return [
            *_names(station),
            f"{years[0]} {_UNIT} " + (f"{area:.1f}" if area == round(area, 1) else f"{area:g}"),
            *(_exact(by_year[year]) if year in by_year else _GAP for year in years),
            *(f"{flood.year:04} {_exact(flood.size_m3s)}" for flood in floods),
        ]

    def moment_lines(self, table: MomentTable) -> list[str]:
        """.mox: the moments of orders 0 to 4."""

        def row(label: str, symbol: str, first_order: int, numbers: Iterable[float]) -> str:
            return _row(label, symbol, *[""] * first_order, *(f"{number:.7g}" for number in numbers))

        return [
            *_heading(self),
            "",
            _row("Art der Momente", "Bezeichnung", "Ordnung k"),
            _row("", "", *"01234"),
            row("Ursprungsmomente", "m k,o,n", 1, table.raw),
            row("Zentralmomente", "m k,n", 2, table.central),
            row("Erwartungstreue Zentralmomente", "m k", 2, table.unbiased),
            row("Ursprungsmomentenquotienten", "q k,o,n", 3, table.raw_ratios),
            row("Zentralmomentenquotienten", "q k,n", 2, table.ratios),
            row("Erwartungstreue Zentralmomentenquotienten", "q k", 2, table.unbiased_ratios),
            row("Erwartungstreue, wahrscheinlichkeitsgewichtete Momente", "w * k", 0, table.weighted),
            row("L-Momente", "", 1, table.l_moments),
            row("Mittelwert", "m", 1, table.raw[:1]),
            row("Standardabweichung", "s", 2, np.sqrt(table.unbiased[:1])),
            row("Variationskoeffizient", "c v", 2, table.unbiased_ratios[:1]),
            row("Schiefekoeffizient", "c s", 3, table.unbiased_ratios[1:2]),
        ]

    def parameter_lines(self, fits: Sequence[tuple[Fit, GoodnessOfFit]]) -> list[str]:
        """.prx: parameters and measures of fit."""
        lines = [*_heading(self), "", _row("", "", "p1", "p2", "p3", "p4", "Kol.", "N-Omega²", "Quantil-K.")]
        for fit, measures in fits:
            parameters = [f"{value:.6g}" for value in hqex_parameters(fit.distribution)]
            scores = (f"{value:.4g}" for value in (measures.d, measures.nw2, measures.correlation**2))
            lines.append(_row(*_codes(fit), *[*parameters, "", ""][:4], *scores))
        return lines

    def flood_lines(
        self, results: Sequence[tuple[Fit, DesignFloods]], max_skewness: float, extreme_m3s: FloatArray
    ) -> list[str]:
        """.stx: the floods of each fit. `extreme_m3s` holds those by Kleeberg and Schumann, or NaN."""
        first = results[0][1]
        lines = [
            *_heading(self),
            *_correction(first),
            _UNIT,
            "",
            _row("Wiederkehrintervalle T in a:", "", *(f"{period:g}" for period in first.return_periods)),
            _row("Wahrscheinlichkeiten:", "", *_probabilities(first)),
            *(_row(*_codes(fit), *_cells(floods.discharge_m3s, ".6f")) for fit, floods in results),
        ]
        if np.isfinite(extreme_m3s).any():
            lines.append(_row(f"Kleeberg/Schumann CS={max_skewness:g}", "", *_cells(extreme_m3s)))
        return lines

    @staticmethod
    def mixture_lines(
        parts: "Sequence[tuple[HqexSample, Fit, DesignFloods]]", mixture: DesignFloods
    ) -> list[str]:
        """.stmx: the floods of the year, of both seasons and of their mixture."""
        return [
            *_heading(parts[0][0]),
            *_correction(mixture),
            _UNIT,
            "",
            _row("Reihe", "Verteilungsfunktion", "Schätzmethode", "hist. HQ", "Wiederkehrintervalle [Jahre]"),
            _row("", "", "", "", *(f"{period:g}" for period in mixture.return_periods)),
            *(
                _row(part.series, *_codes(fit), str(part.historical_count), *_cells(design.discharge_m3s))
                for part, fit, design in parts
            ),
            _row("Mischverteilung", "", "", "", *_cells(mixture.discharge_m3s)),
        ]

    def interval_lines(self, results: Sequence[tuple[Fit, DesignFloods]]) -> list[str]:
        """.vix: the intervals."""
        lines = [
            *_heading(self),
            f"Signifikanzniveau: {1 - results[0][1].confidence:.6g}",
            f"Maßeinheit: {_UNIT}",
            "",
            _row("VF", "Methode", "P", "unterer Grenzwert", "Px", "oberer Grenzwert"),
        ]
        for fit, design in results:
            limits = zip(design.lower_m3s, design.discharge_m3s, design.upper_m3s, strict=True)
            for row, (period, numbers) in enumerate(zip(design.annual_return_periods, limits, strict=True)):
                cells = _cells((1 - 1 / period, *numbers))
                lines.append(_row(*(("", "") if row else _codes(fit)), *cells))
        return lines


def save_hqex_file(lines: Iterable[str], path: Path) -> None:
    """Save as HQ-EX does. A letter that Windows-1252 lacks becomes a question mark."""
    path.write_text("\n".join([*lines, ""]), encoding="cp1252", errors="replace", newline="\r\n")


def _cells(numbers: Iterable[float], form: str = ".6g") -> list[str]:
    return [f"{number:{form}}" if isfinite(number) else "" for number in numbers]


def _heading(sample: HqexSample) -> list[str]:
    years, choices = sample.prepared.used.years, sample.prepared.choices
    lines = [*_names(sample.station), *[f"Reihe: {sample.series}"] * (sample.series != "Jahr")]
    lines.append(f"Berechnet von-bis: {years[0]}-{years[-1]}")
    if sample.prepared.is_detrended:
        first, last = choices.trend_period or (years[0], years[-1])
        level = "Anfangswert" if choices.detrend == "start" else "Endwert"
        lines.append(f"Trendbereinigt: {first}-{last}, bezüglich {level}")
    return [*lines, f"Anzahl Werte: {len(sample.values)}, davon historische HQ: {sample.historical_count}"]


def _names(station: Station) -> list[str]:
    """The id stands as the gauge's name, since that is what a reader takes for the id."""
    return [" ".join(text.split()) for text in (station.river, station.gauge_id)]


def _correction(design: DesignFloods) -> list[str]:
    return [_CORRECTED] if (design.return_periods != design.annual_return_periods).any() else []


def _probabilities(design: DesignFloods) -> list[str]:
    return [f"{1 - 1 / period:.6g}" if period > 1 else "" for period in design.return_periods]


def _codes(fit: Fit) -> tuple[str, str]:
    """What HQ-EX has no abbreviation for keeps our name."""
    return _FAMILY_CODES.get(fit.name, fit.name), _ESTIMATOR_CODES.get(fit.estimator, fit.estimator)


def _exact(discharge: float) -> str:
    return f"{discharge:.3f}" if discharge == round(discharge, 3) else f"{discharge:.10g}"


def _row(*cells: str) -> str:
    return "\t".join(cells)
