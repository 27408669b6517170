"""The results of a run, and what can be asked of them.

Most methods import what they need when called, since those modules in turn take a `Results`.
"""

from collections.abc import Iterable
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd

from regional._errors import InputError, InputWarning, warn
from regional._language import speaking
from regional._language.terms import means_notice
from regional.formats._described_geopackage import write_described_geopackage
from regional.formats._input_files import guarding_inputs
from regional.formats._output import claimed, files_in, recover, staged
from regional.formats._stage import DivertedOutputError
from regional.report._doubts import is_of_means
from regional.study._results_format import read_fields, stored_layers
from regional.study._validation import Validation

GEOPACKAGE = "results.gpkg"
MAIN_RIVERS = 6
REPORT_FILES = (
    "report.html",
    "gf100_surface.tif",
    *(
        f"figures/{name}.png"
        for name in ("hq100_map", "gf100_map", "growth_curves", "residual_map", "validation", "variogram")
    ),
    *(f"figures/diagram_{name}.png" for name in ("mhq", "hq100")),
    *(f"figures/profile_{number}.png" for number in range(1, MAIN_RIVERS + 1)),
)
"""All that a run may write beside the GeoPackage. What a new run does not write again is removed."""
_Place = str | tuple[float, float]


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Results:
    """What a run found: the layers and tables of `results.gpkg`. `run` and `read_results` give it.

    Floods are in m³/s. A layer or table that the run does not have is None. docs/outputs.md lists the fields.

    Where a method takes a place, that is the id of a gauge, site or reach, or a pair (x, y). A reach's id
    stands for its lower end; write "gauge:ID" and so on where ids are shared. A pair moves to the nearest
    point on a reach. It is in the system of the results, or in a `crs` such as "EPSG:4326", longitude first.

    >>> results.reaches[["area_km2", "hq100", "hq100_lo", "hq100_hi"]].notna().all(axis=None).item()
    True
    """

    reaches: gpd.GeoDataFrame | None
    """Lines with the floods at their lower ends, indexed by `reach_id`."""
    catchments: gpd.GeoDataFrame | None
    """Each reach's own strip of land, with the main values of its whole catchment, indexed by `reach_id`."""
    gauges: pd.DataFrame
    """Every gauge of the input, indexed by `gauge_id`. It is a GeoDataFrame if the gauges have positions."""
    sites: pd.DataFrame | None
    """Every site of the input, in the same way."""
    annual_maxima: pd.DataFrame
    """Each gauge's maxima as they were read, and as they were used."""
    plotted_floods: pd.DataFrame
    """Each gauge's floods at their empirical return periods."""
    gauge_curves: pd.DataFrame
    """Each gauge's own fitted curve."""
    donors: pd.DataFrame
    """The five gauges that weigh most for each reach, gauge and site."""
    pooling_groups: pd.DataFrame | None = None
    """The members of each gauge's and site's group, if `index-flood` ran."""
    departures: pd.DataFrame | None = None
    """The floods of gauges whose final values are not those of their own records, with the cause."""
    profiles: pd.DataFrame | None = None
    """The tables of `profile` for the main rivers, numbered in the column `profile`."""
    conflicts: pd.DataFrame
    """What the balance along the rivers could not resolve."""
    reach_points: pd.DataFrame
    """The floods at the gauges and adopted values that lie inside a reach."""
    validation: Validation
    """The errors at gauges treated as ungauged."""
    provenance: dict[str, str]
    """The settings, the fitted model, the versions and the checksums of the inputs."""
    messages: tuple[str, ...]
    """Every warning of the run."""
    _users_columns: dict[str, dict[str, str]] = field(default_factory=dict)
    """For each layer, the fields that the user named, and what they are called in the input."""

    def __repr__(self) -> str:
        layers = {"reaches": self.reaches, "gauges": self.gauges, "sites": self.sites}
        counts = ", ".join(f"{len(layer):,} {name}" for name, layer in layers.items() if layer is not None)
        return f"<Results of {self.provenance['name']!r} by {self.provenance['method']}: {counts}>"

    @property
    def return_periods(self) -> tuple[float, ...]:
        """Those of the fields `hq2`, `hq100` and so on."""
        return tuple(map(float, self.provenance["return_periods"].split(",")))

    @property
    def reference_period(self) -> tuple[int, int] | None:
        """The first and the last of the years that the floods stand for, if the run had such a period."""
        first, _, last = self.provenance.get("reference_period", "").partition("-")
        return (int(first), int(last)) if last else None

    @property
    def confidence(self) -> float:
        """The probability that an interval, such as `hq100_lo` to `hq100_hi`, holds the true value."""
        return float(self.provenance["confidence"])

    def at(self, place: _Place, *, crs: Any = None, area_km2: float | None = None) -> pd.Series:
        """All fields at one place, as `regional at` finds them. `geometry` is the point that they are for.

        Between the ends of a reach, the area, the floods and the river kilometre hold at the point, and the
        other attributes at the lower end. A point far from any river, or close to two, gives a warning.
        `area_km2` tells close rivers apart, as a site's does.

        >>> bridge = results.at("bridge-1")
        >>> bool(bridge["hq100_lo"] < bridge["hq100"] < bridge["hq100_hi"])
        True
        """
        from regional.study._lookup import locate

        found = locate(self, place, crs, area_km2)
        values = found.values.astype(object)
        if found.kind == "reach":
            values["reach_id"] = found.id
        values["geometry"] = found.point
        return values

    def profile(
        self,
        river: str | None = None,
        *,
        through: _Place | None = None,
        between: tuple[_Place, _Place] | None = None,
        crs: Any = None,
    ) -> pd.DataFrame:
        """The floods along the `river` of a name, the river `through` a place, or the way `between` two.

        The rows run downstream, and hold both ends of each reach and the gauges inside it.
        `regional.figures.plot_profile` draws them.

        >>> results.profile(through="G001")["place"].iloc[[0, -1]].tolist()
        ['upper end', 'lower end']
        """
        from regional.study import _profiles
        from regional.study._lookup import locate

        match river, through, between:
            case str(), None, None:
                return _profiles.profile_of_river(self, river)
            case None, place, None if place is not None:
                return _profiles.profile_through(self, locate(self, place, crs))
            case None, None, (one, other):
                return _profiles.profile_between(self, locate(self, one, crs), locate(self, other, crs))
        remedy = "Give a river's name, through=place or between=(place, place)."
        raise InputError("name the watercourse in exactly one way", remedy)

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
        """The specific-discharge diagram of one `flood`, in l/(s km²), for `regional.figures.plot_diagram`.

        It has all gauges used and all sites, or those that meet every condition given: in the basin of a
        `river`, `above` the place with an id, in a pooling `region`, with a field and its value as their
        `group`, and among the ids `gauges`. `classes` is a field to class the gauges by.

        >>> results.diagram()["kind"].unique().tolist()
        ['gauge', 'site', 'fitted line', 'envelope', 'isoline']
        """
        from regional.study._diagrams import GaugeChoice, specific_discharge_diagram

        ids = None if gauges is None else [gauges] if isinstance(gauges, str) else list(gauges)
        choice = GaugeChoice(river, above, region, group, ids)
        return specific_discharge_diagram(self, flood, choice, classes or "").table

    def changes_since(self, old: "Results") -> pd.DataFrame:
        """Each flood whose value has left the interval of an `old` run, the largest changes first.

        Places are matched by their ids. Those with values in only one run have no row, and give a warning.

        >>> results.changes_since(results).empty
        True
        """
        from regional.study._changes import compare_runs

        changes = compare_runs(old, self)
        changes.warn_of_unmatched()
        return changes.table

    def write(self, folder: str | PathLike[str], *, report: bool = True) -> list[Path]:
        """Write `results.gpkg` and then, with `report`, the report and the figures. It gives the files.

        Those of an earlier run in the `folder` are replaced or removed. A file that no run wrote, or that was
        changed since, is kept with a warning. If the report fails, `results.gpkg` is in place all the same.
        """
        folder = Path(folder)
        with self._guarding_inputs(), claimed(folder):
            try:
                with (
                    staged(folder, REPORT_FILES, command="run", more_follows=report) as stage,
                    speaking(self.provenance["language"]),
                ):
                    write_described_geopackage(stage / GEOPACKAGE, stored_layers(self))
            except DivertedOutputError as diverted:
                if report:
                    self._add_report(diverted.folder)
                raise
            return [folder / GEOPACKAGE, *(self._add_report(folder) if report else ())]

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
        """Write some `layers`, or all that suit the format: "xlsx", "csv", "shp", "parquet" or "gpkg".

        `decimal_comma` writes CSV as a German spreadsheet reads it. With `aliases`, the columns of xlsx and
        CSV are headed in words. `language` overrides the study's own.
        """
        from regional.formats._exports import export_layers

        with self._guarding_inputs(), speaking(language or self.provenance["language"]):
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
    ) -> Path:
        """Write the data sheet of a place as PDF, titled `name`. `language` overrides the study's."""
        from regional.study._sheets import write_sheet

        with speaking(language or self.provenance["language"]):
            write_sheet(self, place, crs, name or "", Path(file))
        return Path(file)

    def _guarding_inputs(self) -> AbstractContextManager[None]:
        inputs = {
            key.removeprefix("sha256:"): sha
            for key, sha in self.provenance.items()
            if key.startswith("sha256:")
        }
        return guarding_inputs([(Path(name).name, sha) for name, sha in inputs.items()])

    def _add_report(self, folder: Path) -> list[Path]:
        try:
            from regional.study._report import write_report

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
    """Read a `results.gpkg`, or the one in a folder. It holds all that `run` gave.

    A file of an older format version is converted as it is read, and one of a newer version is refused.

    >>> (file,) = results.write(getfixture("tmp_path"), report=False)
    >>> read_results(file).gauges["hq100"].equals(results.gauges["hq100"])
    True
    """
    file = Path(path, GEOPACKAGE) if Path(path).is_dir() else Path(path)
    recover(file.parent)
    results = Results(**read_fields(file))
    if is_of_means(results.gauges):
        warn(means_notice(), file=file)
    return results
