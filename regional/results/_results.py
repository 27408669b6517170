"""The results of a run, and what can be asked of them."""

from collections.abc import Iterable
from contextlib import AbstractContextManager, suppress
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd

from regional._errors import InputError, InputWarning, warn
from regional._language import use_language
from regional._runtime import DivertedOutputError, claimed, files_in, guarding_inputs, staged
from regional.results._changes import compare_runs, compare_with_table
from regional.results._design_values import ReturnPeriod, return_period_at
from regional.results._editions import as_edition, edition_folder, write_edition_mark
from regional.results._exports import export_layers
from regional.results._geopackage import write_described_geopackage
from regional.results._inflows import InflowOptions, Inflows, inflows_along
from regional.results._judgements import decisions_at, sources_at
from regional.results._lookup import locate
from regional.results._profiles import (
    MAIN_RIVERS,
    GaugeChoice,
    profile_between,
    profile_of_river,
    profile_through,
    specific_discharge_diagram,
)
from regional.results._schema import LAYERS
from regional.results._storage import GEOPACKAGE, read_stored, stored_layers
from regional.results._tables import ResultTables
from regional.results._trends import RegionalTrends, regional_trends
from regional.results._waves import DesignWave, WaveLead, wave_at

REPORT_FILES = (
    "report.html",
    "gf100_surface.tif",
    *(
        f"figures/{name}.png"
        for name in ("hq100_map", "gf100_map", "growth_curves", "residual_map", "validation", "variogram")
    ),
    *(f"figures/trend_{name}.png" for name in ("map", "years")),
    "figures/volumes.png",
    *(f"figures/diagram_{name}.png" for name in ("mhq", "hq100")),
    *(f"figures/profile_{number}.png" for number in range(1, MAIN_RIVERS + 1)),
)
"""All that a run may write beside the GeoPackage. What a new run does not write again is removed."""
_Place = str | tuple[float, float]


class Results(ResultTables):
    """What a run found: the layers and tables of `results.gpkg`. `run` and `read_results` give it.

    Floods are in m³/s. A layer or table that the run does not have is None. docs/outputs.md lists the fields.

    Where a method takes a place, that is the id of a gauge, site or reach, or a pair (x, y). A reach's id
    stands for its lower end; write "gauge:ID" and so on where ids are shared. A pair moves to the nearest
    point on a reach. It is in the system of the results, or in a `crs` such as "EPSG:4326", longitude first.

    >>> results.reaches[["area_km2", "hq100", "hq100_lo", "hq100_hi"]].notna().all(axis=None).item()
    True
    """

    def __repr__(self) -> str:
        layers = {"reaches": self.reaches, "gauges": self.gauges, "sites": self.sites}
        counts = ", ".join(f"{len(layer):,} {name}" for name, layer in layers.items() if layer is not None)
        return f"<Results of {self.metadata.name!r} by {self.metadata.method}: {counts}>"

    def at(self, place: _Place, *, crs: Any = None, area_km2: float | None = None) -> pd.Series:
        """All fields at one place, as `regional at` finds them. `geometry` is the point that they are for.

        Between the ends of a reach, the area, the floods and the river kilometre hold at the point, and the
        other attributes at the lower end. A point far from any river, or close to two, gives a warning.

        Args:
            place: An id, or a pair (x, y).
            crs: The system of the pair, if it is not that of the results.
            area_km2: The catchment area at the pair. It tells close rivers apart, as a site's does.

        >>> bridge = results.at("bridge-1")
        >>> bool(bridge["hq100_lo"] < bridge["hq100"] < bridge["hq100_hi"])
        True
        """
        found = locate(self, place, crs, area_km2)
        values = getattr(self, LAYERS[found.kind]).loc[found.id].astype(object)
        values[found.values.index] = found.values.to_numpy(object)
        if found.kind == "reach":
            values["reach_id"] = found.id
        values["geometry"] = found.point
        return values

    def return_period(
        self, place: _Place, discharge_m3s: float, *, crs: Any = None, area_km2: float | None = None
    ) -> ReturnPeriod:
        """How rare a discharge is at a place: `years`, and the range `lower_years` to `upper_years`.

        Args:
            place: An id, or a pair (x, y).
            discharge_m3s: The peak, such as that of a flood just seen or the capacity of a bridge.
            crs: The system of the pair, if it is not that of the results.
            area_km2: The catchment area at the pair.

        >>> round(results.return_period("bridge-1", results.at("bridge-1")["hq100"]).years)
        100
        """
        return return_period_at(self, locate(self, place, crs, area_km2).values, discharge_m3s)

    def wave(
        self,
        place: _Place,
        return_period: float = 100,
        *,
        lead: WaveLead = "all",
        duration_h: float | None = None,
        step_h: float | None = None,
        crs: Any = None,
    ) -> DesignWave:
        """The design wave of a place, as `regional wave` gives it. The study needs `[volumes]`.

        Args:
            place: An id, or a pair (x, y).
            return_period: One of the run's, in years.
            lead: What has that return period: "all" for the peak and all volumes, or only the "peak" or one
                "volume". The rest is then as large as it usually is beside that.
            duration_h: That of the volume that leads; by default the longest.
            step_h: The time step; by default one that suits the wave.
            crs: The system of the pair, if it is not that of the results.
        """
        found = locate(self, place, crs)
        wave = wave_at(self, found, return_period, lead=lead, duration_h=duration_h, step_h=step_h)
        for text in wave.warnings:
            warn(text)
        return wave

    def sources_at(self, place: _Place, *, crs: Any = None) -> pd.DataFrame:
        """Each source of a place's floods with its range, for `regional.figures.plot_sources`.

        Args:
            place: An id, or a pair (x, y).
            crs: The system of the pair, if it is not that of the results.

        >>> results.sources_at("bridge-1").query("return_period == 100")["source"].tolist()
        ['region', 'final']
        """
        return sources_at(self, locate(self, place, crs))

    def decisions_at(self, place: _Place, *, crs: Any = None) -> pd.DataFrame:
        """The rows of `decisions` that bear on a place, with the `change_here` of its HQ100.

        Args:
            place: An id, or a pair (x, y).
            crs: The system of the pair, if it is not that of the results.
        """
        return decisions_at(self, locate(self, place, crs))

    def profile(
        self,
        river: str | None = None,
        *,
        through: _Place | None = None,
        between: tuple[_Place, _Place] | None = None,
        crs: Any = None,
    ) -> pd.DataFrame:
        """The floods along one watercourse, which is named in exactly one way.

        The rows run downstream, and hold both ends of each reach and the gauges inside it.
        `regional.figures.plot_profile` draws them.

        Args:
            river: The name of a river.
            through: A place on a river.
            between: Two places, one below the other.
            crs: The system of places that are pairs, if it is not that of the results.

        >>> results.profile(through="G001")["place"].iloc[[0, -1]].tolist()
        ['upper end', 'lower end']
        """
        match river, through, between:
            case str(), None, None:
                return profile_of_river(self, river)
            case None, place, None if place is not None:
                return profile_through(self, locate(self, place, crs))
            case None, None, (one, other):
                return profile_between(self, locate(self, one, crs), locate(self, other, crs))
        remedy = "Give a river's name, through=place or between=(place, place)."
        raise InputError("name the watercourse in exactly one way", remedy)

    def inflows(
        self,
        river: str | None = None,
        *,
        through: _Place | None = None,
        between: tuple[_Place, _Place] | None = None,
        crs: Any = None,
        return_period: float = 100,
        lead: str | None = None,
        method: str | None = None,
        merge: float = 0,
        withdrawals: bool = True,
        waves: bool = False,
        celerity_ms: float = 2,
        step_h: float | None = None,
    ) -> Inflows:
        """The inflows of a hydraulic model, whose sum is the river's flood at each place of a stretch.

        The stretch is named as for `profile`. docs/confluences.md explains the rest.

        Args:
            river: The name of a river.
            through: A place on a river.
            between: Two places, one below the other. Their reaches count whole.
            crs: The system of places that are pairs, if it is not that of the results.
            return_period: One of the run's, in years.
            lead: The tributary that has this flood instead: its name, or the id of a place in its basin.
            method: For that load case: "coincidence", "difference" or "muendungsformel", if not the run's.
            merge: Gather the inflows that drain less than this share of the river's area, such as 0.02.
            withdrawals: Whether negative inflows take water out where the flood falls.
            waves: Whether to add a wave for each inflow. That needs a run with `[volumes]`.
            celerity_ms: How fast the peak travels down the river, in m/s.
            step_h: The time step of the waves; by default one that shows their rise.

        >>> points = results.inflows(through="G001", withdrawals=False).points
        >>> points["kind"].iloc[0], bool((points["sum_m3s"] > 0.999 * points["river_hq_m3s"]).all())
        ('upper end', True)
        """
        options = InflowOptions(
            return_period=return_period,
            lead=lead,
            method=method,
            merge=merge,
            withdrawals=withdrawals,
            waves=waves,
            celerity_ms=celerity_ms,
            step_h=step_h,
        )
        return inflows_along(self, self.profile(river, through=through, between=between, crs=crs), options)

    def diagram(
        self,
        flood: str = "hq100",
        *,
        river: str | None = None,
        above: str | None = None,
        region: str | None = None,
        group: tuple[str, str | float] | None = None,
        gauges: Iterable[str] | None = None,
        classes: str | None = None,
    ) -> pd.DataFrame:
        """The specific-discharge diagram of one flood, in l/(s km²), for `regional.figures.plot_diagram`.

        It has all gauges used and all sites, or those that meet every condition given.

        Args:
            flood: "mhq", "hq100" and so on.
            river: Only the basin of this river.
            above: Only the basin of the gauge, site or reach with this id.
            region: Only this pooling region.
            group: Only the places with this field and value.
            gauges: Only the gauges with these ids.
            classes: A field to class the gauges by.

        >>> results.diagram()["kind"].unique().tolist()
        ['gauge', 'site', 'fitted line', 'envelope', 'isoline']
        """
        ids = None if gauges is None else [gauges] if isinstance(gauges, str) else list(gauges)
        choice = GaugeChoice(river, above, region, group, ids)
        return specific_discharge_diagram(self, flood, choice, classes or "").table

    def trends(
        self,
        years: tuple[int, int] | None = None,
        *,
        reference_period: tuple[int, int] | None = None,
        min_years: int | None = None,
    ) -> RegionalTrends:
        """How the floods of the gauges have changed, as `regional trends` finds it.

        Args:
            years: The first and the last year to look at; by default all.
            reference_period: The years to compare with; by default the run's.
            min_years: That a gauge needs for a trend; by default 10, or two thirds of the chosen `years`.

        >>> 0 < results.trends().test.p_value <= 1
        True
        """
        return regional_trends(self, years, reference_period, min_years)

    def changes_since(
        self, old: "Results | str | PathLike[str]", *, threshold: float | None = None
    ) -> pd.DataFrame:
        """Each flood whose value has left the interval of an older run, the largest changes first.

        Places are matched by their ids. Those with values in only one run have no row, and give a warning.
        The columns `causes` and `explanation` say why each place changed.

        Args:
            old: The results of that run, or the file of a table of published values.
            threshold: List instead the floods that changed by more than this share, such as 0.1.

        >>> results.changes_since(results).empty
        True
        """
        if isinstance(old, ResultTables):
            changes = compare_runs(old, self, threshold)
        else:
            changes = compare_with_table(Path(old), self, threshold)
        changes.warn_of_unmatched()
        return changes.table

    def write(self, folder: str | PathLike[str], *, report: bool = True) -> list[Path]:
        """Write `results.gpkg` and then the report and the figures. It gives the files.

        Those of an earlier run in the folder are replaced or removed. A file that no run wrote, or that was
        changed since, is kept with a warning. If the report fails, `results.gpkg` is in place all the same.

        Args:
            folder: Where to write. It is made if need be.
            report: Whether to write the report and the figures.
        """
        folder = Path(folder)
        with self._guarding_inputs(), claimed(folder):
            try:
                with (
                    staged(folder, REPORT_FILES, command="run", more_follows=report) as stage,
                    use_language(self.metadata.language),
                ):
                    write_described_geopackage(stage / GEOPACKAGE, stored_layers(self))
            except DivertedOutputError as diverted:
                if report:
                    self._add_report(diverted.folder)
                raise
            return [folder / GEOPACKAGE, *(self._add_report(folder) if report else ())]

    def issue(
        self,
        name: str,
        folder: str | PathLike[str] = "editions",
        *,
        by: str = "",
        date: str = "",
        report: bool = True,
    ) -> Path:
        """Issue the run as an edition, in a folder of its own that nothing writes to again. It gives that.

        Args:
            name: What statements and later studies call the edition.
            folder: The folder of all editions.
            by: Who issues it.
            date: When; by default today.
            report: Whether the edition holds `report.html` too.

        >>> read_results(results.issue("2026", getfixture("tmp_path"), report=False)).metadata.edition
        '2026'
        """
        edition = as_edition(self, name, by, date)
        place = edition_folder(Path(folder), edition.metadata)
        with (
            self._guarding_inputs(),
            staged(place, command="issue") as stage,
            use_language(self.metadata.language),
        ):
            write_described_geopackage(stage / GEOPACKAGE, stored_layers(edition))
            if report:
                from regional.report import write_report

                # Only the page is kept. It holds the figures, and `figures/` stays free for later ones.
                with TemporaryDirectory(dir=stage) as scratch:
                    write_report(edition, Path(scratch))
                    Path(scratch, "report.html").rename(stage / "report.html")
            write_edition_mark(stage, edition.metadata)
        for file in filter(Path.is_file, place.iterdir()):
            # Not every drive knows permissions.
            with suppress(OSError):
                file.chmod(0o444)
        return place

    def export(
        self,
        folder: str | PathLike[str],
        format: str,
        *,
        layers: Iterable[str] | None = None,
        decimal_comma: bool = False,
        aliases: bool = False,
        language: str | None = None,
    ) -> list[Path]:
        """Write the results for other programs. It gives the files.

        Args:
            folder: Where to write.
            format: "xlsx", "csv", "shp", "parquet" or "gpkg".
            layers: The layers and tables to write; by default all that suit the format.
            decimal_comma: Write CSV as a German spreadsheet reads it.
            aliases: Head the columns of xlsx and CSV in words.
            language: "en" or "de"; by default the study's.
        """
        with self._guarding_inputs(), use_language(language or self.metadata.language):
            return export_layers(
                stored_layers(self),
                Path(folder),
                format,
                layers,
                decimal_comma=decimal_comma,
                aliases=aliases,
            )

    def write_sheet(
        self,
        file: str | PathLike[str],
        place: _Place,
        *,
        crs: Any = None,
        name: str | None = None,
        language: str | None = None,
        file_number: str = "",
        client: str = "",
        author: str = "",
        reviewer: str = "",
        remarks: str = "",
        date: str = "",
        office: str | PathLike[str] | None = None,
        background: str | PathLike[str] | None = None,
    ) -> Path:
        """Write the statement of a place.

        Args:
            file: The PDF to write.
            place: An id, or a pair (x, y).
            crs: The system of the pair, if it is not that of the results.
            name: What to call the place on the sheet.
            language: "en" or "de"; by default the study's.
            file_number: The office's number for the case.
            client: Who asked for the statement.
            author: Who prepared it; by default the office's.
            reviewer: Who reviews it; by default the office's.
            remarks: They come before those of the office.
            date: As it is to be printed; by default today's.
            office: A file whose `[office]` and `[labels]` replace those of the run.
            background: A raster map to draw the catchment on.
        """
        from regional.report import Particulars, write_sheet

        particulars = Particulars(
            file_number=file_number,
            client=client,
            author=author,
            reviewer=reviewer,
            remarks=remarks,
            date=date,
            office=Path(office) if office else None,
            background=Path(background) if background else None,
        )
        with use_language(language or self.metadata.language):
            write_sheet(self, locate(self, place, crs).named(name or ""), particulars, Path(file))
        return Path(file)

    def _guarding_inputs(self) -> AbstractContextManager[None]:
        return guarding_inputs([(Path(name).name, sha) for name, sha in self.metadata.checksums.items()])

    def _add_report(self, folder: Path) -> list[Path]:
        try:
            from regional.report import write_report

            with staged(folder, REPORT_FILES, command="run") as stage:
                write_report(self, stage)
                return [folder / name for name in files_in(stage)]
        except (DivertedOutputError, InputWarning):
            raise
        # Whatever failed, the user must learn that the floods are safe.
        except Exception as error:
            reason = error.cause if isinstance(error, InputError) else repr(error)
            raise InputError(
                f"the report and the figures could not be made: {reason}",
                f"{folder / GEOPACKAGE} is complete and in place. --no-report leaves this step out.",
            ) from error


def read_results(path: str | PathLike[str]) -> Results:
    """Read the results of a run, with all that `run` gave.

    A file of an older format version is converted as it is read, and one of a newer version is refused.
    So is an edition that was changed after it was issued.

    Args:
        path: A `results.gpkg`, or the folder that holds it.

    >>> (file,) = results.write(getfixture("tmp_path"), report=False)
    >>> read_results(file).gauges["hq100"].equals(results.gauges["hq100"])
    True
    """
    return read_stored(Results, Path(path))
