"""From a route's drainage to the tables of reaches, gauges and sites."""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import geopandas as gpd
import numpy as np
import pandas as pd

from regional._errors import warn
from regional._runtime import cached
from regional._types import BoolArray, FloatArray, IntArray
from regional.catchments import (
    LAND_OUTSIDE,
    NO_INDEX,
    Catchments,
    DrainageTree,
    Geometries,
    MappedLand,
    Places,
    RiverNames,
    add_flags,
    basin_groups,
    headwaters_first,
    labels_at,
    lacks_too_much,
    name_rivers,
    next_kept,
    outlets_of,
    same_name,
)
from regional.formats import key_of
from regional.geography._attributes import Attributes
from regional.geography._geography import Geography, Located
from regional.geography._places import points
from regional.geography._route import Measured

# Two maps of one coast never agree to the last cell.
_FULL_COVERAGE = 0.99
_FEWEST_FAILURES = 3
# A mean of a part may stand for the whole, but a length or an outline cannot.
_WHOLE_SHAPE = 0.9
_OF_THE_WHOLE_SHAPE = [
    *("elongation", "main_stream_km", "centroid_stream_km", "form_factor", "stream_order"),
    *("channel_slope", "concentration_time_h", "elevation_max_m", "elevation_range_m"),
]
_LACKS_LAND = "river_from_outside"
_ENTERS = "a river seems to enter the data above it, and the land outside is not known"
_REACH_LACKS_LAND = _LACKS_LAND, f"{_ENTERS}; declare it as an [[inflow]]"
_PLACE_LACKS_LAND = _LACKS_LAND, f"{_ENTERS}; give its area_km2, or declare an [[inflow]]"


def assemble(
    measured: Measured,
    attributes: Attributes,
    gauges: Places | None,
    sites: Places | None,
    descriptors: tuple[str, ...],
    *,
    has_area_of_interest: bool,
) -> Geography:
    """The tables of the reaches, gauges and sites, with names, flags and attributes."""
    tables = _Tables(measured, attributes, _rivers(measured, gauges), descriptors)
    reaches = pd.DataFrame(measured.reaches[["reach_id", "unit", "reported"]])
    draw = partial(_strips, measured.tree, measured.land, measured.reach_of_unit, reaches)
    reported = reaches["reported"].to_numpy(bool)
    # Otherwise only reaches beyond the DEM go unreported, and their estimates are too poor to have a say.
    of_rivers = tables.of_reported_rivers() if has_area_of_interest else reported
    located = tables.reaches(reported)
    return Geography(
        measured.land.crs,
        located,
        None if gauges is None else tables.places(gauges, measured.gauges, strict=True),
        None if sites is None else tables.places(sites, measured.sites, strict=False),
        partial(cached, key_of("strips", measured.key), draw),
        measured.land,
        measured.key,
        located if (of_rivers == reported).all() else tables.reaches(of_rivers),
    )


@dataclass(frozen=True, eq=False)
class _Tables:
    measured: Measured
    attributes: Attributes
    rivers: RiverNames
    descriptors: tuple[str, ...]

    def of_reported_rivers(self) -> BoolArray:
        """The reported reaches, and those with land on the DEM that share an outlet with one or a site."""
        reaches = self.measured.reaches
        downstream, reported = (
            reaches["downstream"].to_numpy(np.int64, copy=True),
            reaches["reported"].to_numpy(bool),
        )
        outlet = outlets_of(downstream, headwaters_first(downstream))
        known = self.attributes.table.filter(["elevation_m"]).notna().all(axis=1).to_numpy()
        at_sites = [] if self.measured.sites is None else self.measured.sites["reach"]
        asked = reported | np.isin(np.arange(len(reaches)), at_sites)
        return reported | (np.isin(outlet, outlet[asked]) & known[reaches["unit"]])

    def reaches(self, reported: BoolArray) -> Located:
        reaches, rivers = self.measured.reaches, self.rivers
        unit, downstream = (reaches[name].to_numpy(np.int64, copy=True) for name in ("unit", "downstream"))
        # A river may leave the reported region and come back.
        below = next_kept(reported, downstream, headwaters_first(downstream))
        fields = pd.DataFrame(
            {
                "downstream_id": self._reach_ids(below, reported),
                **reaches.filter(["catchment_id"]),
                "river": rivers.name,
                "name_source": rivers.name_source,
                "river_km": rivers.lower_km,
                "upper_river_km": rivers.upper_km,
                "km_source": rivers.km_source,
                "length_km": reaches["length_km"],
                "area_km2": self.measured.area_km2[unit],
                "upper_area_km2": reaches["upper_area_km2"],
                "flags": reaches["flags"],
            }
        ).set_axis(pd.Index(reaches["reach_id"], dtype=str, name="reach_id"))
        fields = fields.assign(**dict.fromkeys(self.descriptors, np.nan))
        fields, unit = fields[reported], unit[reported]
        left_out = dict.fromkeys(fields.index[self._lacks_land[unit]], _REACH_LACKS_LAND)
        shapes = reaches.geometry.to_numpy()[reported]
        return self._located(fields, unit, shapes, left_out, self.measured.area_km2[unit])

    def places(self, places: Places, snaps: pd.DataFrame, *, strict: bool) -> Located:
        """With `strict`, a place with no area is left out if it names another river than its reach's."""
        unit, reach = (snaps[name].to_numpy(np.int64) for name in ("unit", "reach"))
        x, y, network_area = snaps[["x", "y", "network_area_km2"]].to_numpy(float).T
        given_x, given_y = places.positions(self.measured.land.crs)
        own_name = places.text("river")
        river = np.append(self.rivers.name, "")[reach]
        pairs = zip(own_name, river, strict=True)
        renamed = np.array([bool(own and other and not same_name(own, other)) for own, other in pairs], bool)
        reported_km2 = places.numbers("area_km2")
        is_supplied = snaps["flags"].str.contains(LAND_OUTSIDE).to_numpy(bool)
        lacks_land = (unit != NO_INDEX) & self._lacks_land[unit] & np.isnan(places.area_used())
        # Where a site has an area of its own that its reach lacks, the reach's floods say nothing about it.
        off_reach = is_supplied & (network_area < reported_km2)
        off_reach |= self._lacks_land[self.measured.reaches["unit"].to_numpy()[reach]] & ~lacks_land
        own_km, reach_if_on = places.numbers("river_km"), np.where(off_reach, NO_INDEX, reach)
        fields = pd.DataFrame(
            {
                "reach_id": self._reach_ids(reach_if_on, self.measured.reaches["reported"].to_numpy(bool)),
                "river": np.where(own_name == "", river, own_name),
                "river_km": np.where(
                    np.isnan(own_km), self._kilometre(reach, snaps["above_end_km"].to_numpy(float)), own_km
                ),
                "area_km2": places.area_used(network_area),
                "network_area_km2": network_area,
                "area_ratio": network_area / reported_km2,
                "snap_distance_m": np.where(unit == NO_INDEX, np.nan, np.hypot(x - given_x, y - given_y)),
                "flags": add_flags(snaps["flags"], {"other_river_name": renamed}),
            },
            places.table.index,
        ).assign(**places.table[list(self.descriptors)])
        lost = snaps[unit == NO_INDEX]
        _warn_if_areas_mostly_fail(places, lost)
        left_out = dict(zip(lost.index, zip(lost["flags"], lost["reason"], strict=True), strict=True))
        left_out |= dict.fromkeys(snaps.index[lacks_land], _PLACE_LACKS_LAND)
        by_position = (places.text("catchment_id") == "") & np.isnan(places.numbers("snap_x"))
        for row in np.flatnonzero(strict & by_position & np.isnan(reported_km2) & renamed):
            reason = f"it has no area_km2, and the nearest river is the {river[row]}, not the {own_name[row]}"
            left_out[snaps.index[row]] = "other_river_name", reason
        whole_km2 = np.where(is_supplied, reported_km2, self.measured.area_km2[unit])
        on_reach = pd.Series(self._reach_ids(reach_if_on, np.True_), fields.index)
        return replace(self._located(fields, unit, points(x, y), left_out, whole_km2), on_reach=on_reach)

    def _located(
        self,
        fields: pd.DataFrame,
        unit: IntArray,
        shapes: Geometries,
        left_out: dict[str, tuple[str, str]],
        whole_km2: FloatArray,
    ) -> Located:
        """`whole_km2` is each catchment with its land outside the data."""
        found, placed = unit != NO_INDEX, ~fields.index.isin(list(left_out))
        own = self.attributes.table.reindex(unit).set_axis(fields.index)
        inside = np.where(found, self.measured.tree.area_km2[unit] / whole_km2, 1)
        coverages = list(self.attributes.coverages)
        own[coverages] = own[coverages].mul(inside, axis=0)
        own.loc[inside < _WHOLE_SHAPE, own.columns.intersection(_OF_THE_WHOLE_SHAPE)] = np.nan
        flagged = fields["flags"].str.contains(LAND_OUTSIDE).to_numpy(bool)
        words = {
            "cut_by_edge": found & (self.measured.tree.accumulate(self.measured.at_rim)[unit] > 0),
            _LACKS_LAND: found & ~placed & self._lacks_land[unit],
            LAND_OUTSIDE: placed & (inside < _FULL_COVERAGE) & ~flagged,
            "partial_coverage": (own[coverages] < _FULL_COVERAGE).any(axis=1).to_numpy(),
        }
        flags = add_flags(fields["flags"], words)
        numbers = pd.concat([fields[["area_km2", *self.descriptors]], own], axis=1).assign(unit=unit)
        predictors = (*self.attributes.predictors, *self.descriptors)
        catchments = Catchments(numbers[placed], attributes=predictors, tree=self.measured.tree)
        table = pd.concat([fields.assign(flags=flags), own], axis=1)
        return Located(
            gpd.GeoDataFrame(table, geometry=shapes, crs=self.measured.land.crs), catchments, left_out
        )

    @cached_property
    def _lacks_land(self) -> BoolArray:
        return lacks_too_much(self.measured.lacking_km2, self.measured.area_km2)

    def _reach_ids(self, rows: IntArray, reported: BoolArray | np.bool_) -> pd.api.extensions.ExtensionArray:
        """Null for no reach, and for one that is not reported."""
        ids = np.where(reported, self.measured.reaches["reach_id"].to_numpy(object), None)
        return pd.array(np.append(ids, [None])[rows], dtype="string")

    def _kilometre(self, reach: IntArray, above_end_km: FloatArray) -> FloatArray:
        lower, upper = self.rivers.lower_km[reach], self.rivers.upper_km[reach]
        share = above_end_km / self.measured.reaches["length_km"].to_numpy(float)[reach]
        return np.where(reach == NO_INDEX, np.nan, lower + share * (upper - lower))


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


def _rivers(measured: Measured, gauges: Places | None) -> RiverNames:
    marks = pd.DataFrame(
        {"reach": np.empty(0, np.int64), "above_end_km": np.nan, "river": "", "river_km": np.nan}
    )
    if gauges is not None and measured.gauges is not None:
        marks = measured.gauges.assign(river=gauges.text("river"), river_km=gauges.numbers("river_km"))
    return name_rivers(measured.reaches, measured.area_km2[measured.reaches["unit"]], marks)


def _strips(
    tree: DrainageTree, land: MappedLand, reach_of_unit: IntArray, reaches: pd.DataFrame
) -> gpd.GeoSeries:
    reported = reaches["reported"].to_numpy(bool)
    rows = np.where(reported, np.cumsum(reported) - 1, NO_INDEX)
    ids = pd.Index(reaches["reach_id"][reported], dtype=str, name="reach_id")
    parts = basin_groups(tree, reaches["unit"].to_numpy(np.int64)[reported])
    return gpd.GeoSeries(land.outlines(labels_at(rows, reach_of_unit), len(ids), parts), ids, land.crs)
