"""From a route's drainage to the tables of reaches, gauges and sites."""

from dataclasses import dataclass
from functools import cached_property, partial

import geopandas as gpd
import numpy as np
import pandas as pd

from regional._errors import warn
from regional._types import BoolArray, FloatArray, IntArray
from regional.catchments._basin_groups import basin_groups
from regional.catchments._catchments import Catchments
from regional.catchments._drainage import add_flags
from regional.catchments._land import MappedLand
from regional.catchments._links import NONE, follow, headwaters_first, next_kept
from regional.catchments._names import Rivers, name_rivers, same_name
from regional.catchments._places import Places
from regional.catchments._projection import Geometries
from regional.catchments._snapping import positions
from regional.catchments._tree import DrainageTree
from regional.formats._cache import key_of, remembered
from regional.study._geography.attributes import Attributes
from regional.study._geography.fields import area_used, numbers_of, points, text_of
from regional.study._geography.measured import Measured
from regional.study._geography.result import Geography, Located

# Two maps of one coast never agree to the last cell.
_FULL_COVERAGE = 0.99
_FEWEST_FAILURES = 3


def assemble(
    measured: Measured,
    attributes: Attributes,
    gauges: Places | None,
    sites: Places | None,
    descriptors: tuple[str, ...],
) -> Geography:
    tables = _Tables(measured, attributes, _rivers(measured, gauges), descriptors)
    reaches = pd.DataFrame(measured.reaches[["reach_id", "unit", "reported"]])
    draw = partial(_strips, measured.tree, measured.land, measured.reach_of_unit, reaches)
    return Geography(
        measured.land.crs,
        tables.reaches(),
        None if gauges is None else tables.places(gauges, measured.gauges),
        None if sites is None else tables.places(sites, measured.sites),
        partial(remembered, key_of("strips", measured.key), draw),
        measured.land,
        measured.key,
    )


@dataclass(frozen=True, eq=False)
class _Tables:
    measured: Measured
    attributes: Attributes
    rivers: Rivers
    descriptors: tuple[str, ...]

    def reaches(self) -> Located:
        reaches, rivers = self.measured.reaches, self.rivers
        unit, downstream = (reaches[name].to_numpy(np.int64) for name in ("unit", "downstream"))
        reported = reaches["reported"].to_numpy(bool)
        # A river may leave the reported region and come back.
        below = next_kept(reported, downstream, headwaters_first(downstream))
        fields = pd.DataFrame(
            {
                "downstream_id": self._reach_ids(below),
                **reaches.filter(["catchment_id"]),
                "river": rivers.name,
                "name_source": rivers.name_source,
                "river_km": rivers.lower_km,
                "upper_river_km": rivers.upper_km,
                "km_source": rivers.km_source,
                "length_km": reaches["length_km"],
                "area_km2": self.measured.tree.area_km2[unit],
                "upper_area_km2": reaches["upper_area_km2"],
                "flags": reaches["flags"],
            }
        ).set_axis(pd.Index(reaches["reach_id"], dtype=str, name="reach_id"))
        fields = fields.assign(**dict.fromkeys(self.descriptors, np.nan))
        return self._located(fields[reported], unit[reported], reaches.geometry.to_numpy()[reported], {})

    def places(self, places: Places, snaps: pd.DataFrame) -> Located:
        unit, reach = (snaps[name].to_numpy(np.int64) for name in ("unit", "reach"))
        x, y, network_area = snaps[["x", "y", "network_area_km2"]].to_numpy(float).T
        given_x, given_y = positions(places, self.measured.land.crs)
        own_name = text_of(places, "river")
        river = np.append(self.rivers.name, "")[reach]
        renamed = [
            bool(own and other and not same_name(own, other))
            for own, other in zip(own_name, river, strict=True)
        ]
        own_km = numbers_of(places, "river_km")
        fields = pd.DataFrame(
            {
                "reach_id": self._reach_ids(reach),
                "river": np.where(own_name == "", river, own_name),
                "river_km": np.where(
                    np.isnan(own_km), self._kilometre(reach, snaps["above_end_km"].to_numpy(float)), own_km
                ),
                "area_km2": area_used(places, network_area),
                "network_area_km2": network_area,
                "area_ratio": network_area / numbers_of(places, "area_km2"),
                "snap_distance_m": np.where(unit == NONE, np.nan, np.hypot(x - given_x, y - given_y)),
                "flags": add_flags(snaps["flags"], {"other_river_name": np.array(renamed, bool)}),
            },
            places.table.index,
        ).assign(**places.table[list(self.descriptors)])
        lost = snaps[unit == NONE]
        _warn_if_areas_mostly_fail(places, lost)
        left_out = dict(zip(lost.index, zip(lost["flags"], lost["reason"], strict=True), strict=True))
        return self._located(fields, unit, points(x, y), left_out)

    def _located(
        self, fields: pd.DataFrame, unit: IntArray, shapes: Geometries, left_out: dict[str, tuple[str, str]]
    ) -> Located:
        placed = unit != NONE
        own = self.attributes.table.reindex(unit).set_axis(fields.index)
        partly = (own[list(self.attributes.coverages)] < _FULL_COVERAGE).any(axis=1).to_numpy()
        flags = add_flags(
            fields["flags"], {"cut_by_edge": placed & self._is_cut[unit], "partial_coverage": partly}
        )
        numbers = pd.concat([fields[["area_km2", *self.descriptors]], own], axis=1).assign(unit=unit)
        predictors = (*self.attributes.predictors, *self.descriptors)
        catchments = Catchments(numbers[placed], attributes=predictors, tree=self.measured.tree)
        table = pd.concat([fields.assign(flags=flags), own], axis=1)
        return Located(
            gpd.GeoDataFrame(table, geometry=shapes, crs=self.measured.land.crs), catchments, left_out
        )

    @cached_property
    def _is_cut(self) -> BoolArray:
        return self.measured.tree.accumulate(self.measured.at_rim) > 0

    def _reach_ids(self, rows: IntArray) -> pd.api.extensions.ExtensionArray:
        """Null for no reach, and for one that is not reported."""
        reaches = self.measured.reaches
        ids = np.where(reaches["reported"], reaches["reach_id"].to_numpy(object), None)
        return pd.array(np.append(ids, [None])[rows], dtype="string")

    def _kilometre(self, reach: IntArray, above_end_km: FloatArray) -> FloatArray:
        lower, upper = self.rivers.lower_km[reach], self.rivers.upper_km[reach]
        share = above_end_km / self.measured.reaches["length_km"].to_numpy(float)[reach]
        return np.where(reach == NONE, np.nan, lower + share * (upper - lower))


def _warn_if_areas_mostly_fail(places: Places, lost: pd.DataFrame) -> None:
    """Then the fault is not in single rows, and the few that found a river may be on a wrong one."""
    failed, reported = lost[lost["flags"] == "no_area_match"], places.table["area_km2"].count()
    if len(failed) >= _FEWEST_FAILURES and 2 * len(failed) > reported:
        warn(
            f"{len(failed)} of the {reported} reported areas fit no river "
            f"({failed.index[0]}: {failed['reason'].iloc[0]})",
            "Check that they are in km², that crs is right, and that the network is linked as it should be.",
            file=places.file,
        )


def _rivers(measured: Measured, gauges: Places | None) -> Rivers:
    marks = pd.DataFrame(
        {"reach": np.empty(0, np.int64), "above_end_km": np.nan, "river": "", "river_km": np.nan}
    )
    if gauges is not None and measured.gauges is not None:
        marks = measured.gauges.assign(
            river=text_of(gauges, "river"), river_km=numbers_of(gauges, "river_km")
        )
    reaches = measured.reaches
    return name_rivers(reaches, measured.tree.area_km2[reaches["unit"]], marks)


def _strips(
    tree: DrainageTree, land: MappedLand, reach_of_unit: IntArray, reaches: pd.DataFrame
) -> gpd.GeoSeries:
    reported = reaches["reported"].to_numpy(bool)
    rows = np.where(reported, np.cumsum(reported) - 1, NONE)
    ids = pd.Index(reaches["reach_id"][reported], dtype=str, name="reach_id")
    parts = basin_groups(tree, reaches["unit"].to_numpy(np.int64)[reported])
    return gpd.GeoSeries(land.outlines(follow(rows, reach_of_unit), len(ids), parts), ids, land.crs)
