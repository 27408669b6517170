"""The values in force: those of the last edition, until the new estimates leave their intervals.

A place keeps or renews its whole curve, so the curve in force rises as both of those do.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from regional._errors import InputError, some_of, warn
from regional.methods import quantile_name, quantity_names
from regional.results import LAYERS, Results, changed_decisions, read_results, with_fields
from regional.rivers import floods_along, network_knots, with_bounds
from regional.settings import Study

_OTHER_CATCHMENT = 0.05
"""A place whose area has changed by more than this share is no longer the one that was issued."""
_STEP = 0.05
_REVIEW_FIELDS = ["quantity", "issued_m3s", "lower_m3s", "upper_m3s", "new_m3s", "change"]


def read_last_edition(study: Study) -> Results | None:
    """Read and check it, before the run spends its time."""
    if study.edition is None:
        return None
    edition = read_results(study.edition.last)
    if not edition.metadata.edition:
        remedy = "Issue them with `regional issue`, and name the edition's folder."
        raise InputError("these results are no edition", remedy, file=study.edition.last)
    if edition.confidence != study.estimate.confidence:
        remedy = (
            f"Set confidence = {edition.confidence:g} under [estimate], or remove [edition] to start anew."
        )
        raise InputError("the edition's intervals have another confidence", remedy, file=study.edition.last)
    return edition


def with_values_in_force(results: Results, edition: Results | None) -> Results:
    """The results with the fields `in_force_hq100`, `issued_hq100` and so on, and the table `reviews`."""
    if edition is None:
        return results
    if not any(
        layer.index.isin(edition.layers[kind].index).any()
        for kind, layer in results.layers.items()
        if kind in edition.layers
    ):
        raise InputError(
            f"the edition '{edition.metadata.edition}' has no place of this study", "Name one of this region."
        )
    shared = quantity_names(tuple(own for own in results.return_periods if own in edition.return_periods))
    names = with_bounds(quantity_names(results.return_periods))
    if lacking := [own.label for own in results.quantities if own.field not in shared]:
        warn(
            f"the last edition has no {some_of(lacking)}, "
            "so the new estimates are scaled to the curves in force"
        )
    issued = {kind: _issued(edition, kind, shared) for kind in LAYERS}
    points, adopted = None, _moved_by_adoptions(edition, results)
    reviews, in_force = {}, {}
    for kind in LAYERS:
        layer = results.layers.get(kind, results.gauges.iloc[:0])
        if points is not None and len(
            on_rivers := _issued_for_the_river(layer, issued[kind], issued["reach"], points)
        ):
            issued[kind] = pd.concat([issued[kind], on_rivers]) if len(issued[kind]) else on_rivers
        old = issued[kind]
        places = old.index.union(layer.index[layer["hq100"].notna()], sort=False)
        old, new = old.reindex(places), layer.reindex(places)
        before, after = old, new
        if kind == "reach" and new["hq100"].notna().any():
            points, before, after = _along_reaches(edition, results, issued[kind], shared)
        reviews[kind] = _worst_floods(before, after, shared).reindex(places)
        reviews[kind] = reviews[kind].fillna(
            {"quantity": "hq100", "issued_m3s": old["hq100"], "new_m3s": new["hq100"]}
        )
        causes = {
            "no_value": new["hq100"].isna(),
            "new": old["hq100"].isna(),
            "catchment": _has_other_catchment(old, new),
            "adopted": places.isin(adopted[kind]),
            "left_interval": reviews[kind]["has_left"].eq(True),
        }
        reviews[kind]["review_because"] = np.select(list(causes.values()), list(causes), "")
        kept = old.index[reviews[kind]["review_because"] == ""]
        in_force[kind] = pd.DataFrame(layer[names]).assign(since="")
        in_force[kind].loc[kept, names] = _completed(old.loc[kept], layer.loc[kept], results, shared)[names]
        in_force[kind].loc[kept, "since"] = old.loc[kept, "since"]
    for kind, places in _at_steps(results, in_force, points).items():
        reviews[kind].loc[places, "review_because"] = "step"
    fields = {
        kind: in_force[kind]
        .add_prefix("in_force_")
        .join(issued[kind][shared].add_prefix("issued_"))
        .assign(review_because=reviews[kind]["review_because"].reindex(layer.index, fill_value=""))
        .astype({"in_force_since": str, "review_because": str})
        for kind, layer in results.layers.items()
    }
    return replace(
        with_fields(results, fields),
        metadata=replace(results.metadata, last_edition=edition.metadata.edition),
        reviews=_review_table(reviews),
        issued_points=points,
    )


def _issued(edition: Results, kind: str, shared: list[str]) -> pd.DataFrame:
    """The floods that were in force in the edition, with their areas and the edition that they date from."""
    layer = edition.layers.get(kind, edition.gauges.iloc[:0]).dropna(subset="hq100")
    names, follows = with_bounds(shared), bool(edition.metadata.last_edition)
    floods = layer[[f"in_force_{name}" for name in names] if follows else names].set_axis(names, axis=1)
    since = layer["in_force_since"] if follows else edition.metadata.edition
    return pd.DataFrame(floods).join(layer.filter(["area_km2", "upper_area_km2"])).assign(since=since)


def _issued_for_the_river(
    layer: pd.DataFrame, issued: pd.DataFrame, reaches: pd.DataFrame, points: pd.DataFrame
) -> pd.DataFrame:
    """A gauge or site that the edition lacks has the values that it gave for that point of the river."""
    added = layer[~layer.index.isin(issued.index) & layer["hq100"].notna()].reindex(
        columns=["reach_id", "area_km2"]
    )
    span = points.groupby("reach_id")["area_km2"].agg(["min", "max"]).reindex(added["reach_id"]).to_numpy()
    added = added[added["area_km2"].between(*(span * [1 - _OTHER_CATCHMENT, 1 + _OTHER_CATCHMENT]).T)]
    areas = added.set_index("reach_id")["area_km2"]
    floods = floods_along(points, areas, list(issued.columns.intersection(points.columns).drop("area_km2")))
    since = reaches["since"].reindex(areas.index).to_numpy()
    return floods.set_axis(added.index).assign(area_km2=added["area_km2"], since=since)


def _has_other_catchment(old: pd.DataFrame, new: pd.DataFrame) -> pd.Series:
    """A reach that now starts higher up has a stretch that was not issued under its id."""
    differs = (new["area_km2"] / old["area_km2"] - 1).abs() > _OTHER_CATCHMENT
    if "upper_area_km2" in old and "upper_area_km2" in new:
        differs |= new["upper_area_km2"] < (1 - _OTHER_CATCHMENT) * old["upper_area_km2"]
    return differs


def _along_reaches(
    edition: Results, results: Results, issued: pd.DataFrame, shared: list[str]
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """The table `issued_points`, and the issued and the new floods wherever either has a knot."""
    assert edition.reaches is not None
    assert results.reaches is not None
    quantities = quantity_names(results.return_periods)
    old = network_knots(edition.reaches, edition.reach_points, shared)
    if edition.issued_points is not None:
        older = issued.index[issued["since"] != edition.metadata.edition]
        carried = edition.issued_points[edition.issued_points["reach_id"].isin(older)]
        old = pd.concat([old[~old["reach_id"].isin(older)], carried[old.columns]])
    new = network_knots(results.reaches, results.reach_points, quantities)
    old = old[old["reach_id"].isin(new["reach_id"])].set_index("reach_id")
    there = floods_along(new, old["area_km2"], with_bounds(quantities))
    points = _completed(old, there, results, shared)[["area_km2", *with_bounds(quantities)]].reset_index()
    areas = pd.concat([old["area_km2"], new.set_index("reach_id")["area_km2"]])
    areas = areas[areas.index.isin(old.index)]
    return points, floods_along(points, areas, with_bounds(shared)), floods_along(new, areas, shared)


def _worst_floods(issued: pd.DataFrame, new: pd.DataFrame, shared: list[str]) -> pd.DataFrame:
    """For each place the flood that is farthest outside its interval, or else HQ100. Places may repeat."""
    lower, upper = (issued[[name + end for name in shared]].to_numpy(float) for end in ("_lo", "_hi"))
    old, now = issued[shared].to_numpy(float), new[shared].to_numpy(float)
    # An interval may have no width, and the last digits differ between machines.
    excess = np.nan_to_num(np.maximum(lower / now, now / upper) - 1 - 1e-9, nan=-1)
    has_left = (excess > 0).any(axis=1)
    cells = np.arange(len(old)), np.where(has_left, excess.argmax(axis=1), shared.index("hq100"))
    columns = [np.array(shared)[cells[1]], *(part[cells] for part in (old, lower, upper, now, now / old - 1))]
    table = pd.DataFrame(dict(zip(_REVIEW_FIELDS, columns, strict=True)), issued.index).assign(
        has_left=has_left
    )
    table = table.iloc[np.argsort(-excess[cells], kind="stable")]
    return table[~table.index.duplicated()]


def _completed(issued: pd.DataFrame, new: pd.DataFrame, results: Results, shared: list[str]) -> pd.DataFrame:
    """The issued floods, with those of new return periods placed between them as the new curve has it."""
    curve, issued = [quantile_name(period) for period in sorted(results.return_periods)], issued.copy()
    for place, name in enumerate(curve):
        if name in shared:
            continue
        below, above = ([own for own in part if own in shared] for part in (curve[:place], curve[place:]))
        lower, upper = (below[-1] if below else above[0]), (above[0] if above else below[-1])
        first, second = (np.log(issued[own].to_numpy() / new[own].to_numpy()) for own in (lower, upper))
        span = np.log(new[upper] / new[lower]).to_numpy()
        way = np.divide(np.log(new[name] / new[lower]).to_numpy(), span, np.zeros(len(span)), where=span > 0)
        for field in with_bounds([name]):
            issued[field] = new[field].to_numpy() * np.exp(first + way * (second - first))
    return issued


def _moved_by_adoptions(edition: Results, results: Results) -> dict[str, list[str]]:
    """The places of new, changed and withdrawn adoptions, with the stretches of river that follow them."""
    decisions = changed_decisions(edition, results)
    decisions = decisions[decisions["kind"] == "adoption"]
    moved = {kind: list(decisions.loc[decisions["place_kind"] == kind, "place"]) for kind in LAYERS}
    if results.reaches is None or decisions.empty:
        return moved
    reaches = results.reaches.index

    def following(kind: str) -> pd.Index:
        layers = [run.layers[kind] for run in (edition, results) if kind in run.layers]
        return pd.Index([key for own in layers for key in own.index[own["flags"].str.contains("adopted")]])

    def reach_of(kind: str) -> pd.Series:
        layers = [
            run.layers[kind]["reach_id"]
            for run in (edition, results)
            if "reach_id" in run.layers.get(kind, ())
        ]
        return pd.concat(layers) if layers else pd.Series(dtype=str)

    seeds = list(moved["reach"])
    for kind in ("gauge", "site"):
        seeds += list(reach_of(kind)[reach_of(kind).index.isin(moved[kind])])
    follows, below = (
        reaches.isin([*following("reach"), *seeds]),
        reaches.get_indexer(results.reaches["downstream_id"]),
    )
    upper = np.flatnonzero(follows & (below >= 0) & follows[below])
    links = coo_array((np.ones(len(upper)), (upper, below[upper])), shape=(len(reaches),) * 2)
    stretch = connected_components(links, directed=False)[1]
    moved["reach"] = list(reaches[np.isin(stretch, stretch[reaches.isin(seeds)])])
    for kind in ("gauge", "site"):
        on = reach_of(kind)
        moved[kind] += list(on.index[on.isin(moved["reach"]) & on.index.isin(following(kind))])
    return moved


def _at_steps(
    results: Results, in_force: dict[str, pd.DataFrame], points: pd.DataFrame | None
) -> dict[str, pd.Index]:
    """The places whose kept HQ100 no longer fits a renewed one beside it."""
    if results.reaches is None or points is None:
        return {}
    reaches = in_force["reach"]
    is_kept, new = reaches["since"] != "", results.reaches["hq100"]
    below = results.reaches["downstream_id"]
    upper = reaches.index[below.isin(reaches.index)]
    lower = pd.Index(below[upper])
    # Where the new estimates fall too, as below a lake, only a steeper fall is a step.
    allowed = np.minimum(1, new[lower].to_numpy() / new[upper].to_numpy()) * (1 - _STEP)
    falls = reaches.loc[lower, "hq100"].to_numpy() / reaches.loc[upper, "hq100"].to_numpy() < allowed
    falls &= reaches.loc[lower, "since"].to_numpy() != reaches.loc[upper, "since"].to_numpy()
    steps = {"reach": reaches.index[is_kept & reaches.index.isin([*upper[falls], *lower[falls]])]}
    for kind in results.layers.keys() - {"reach"}:
        layer, own = results.layers[kind], in_force[kind]
        layer = layer[layer["reach_id"].isin(reaches.index) & layer["hq100"].notna()]
        own, on_kept = own.loc[layer.index], is_kept[layer["reach_id"]].to_numpy()
        area = layer.set_index("reach_id")["area_km2"]
        river = np.where(on_kept, floods_along(points, area, ["hq100"])["hq100"], layer["hq100"])
        is_step = np.abs(own["hq100"].to_numpy() / river - 1) > _STEP
        is_step &= own["since"].to_numpy() != reaches.loc[area.index, "since"].to_numpy()
        steps[kind] = layer.index[is_step & (own["since"] != "")]
        steps["reach"] = steps["reach"].union(area.index[is_step & on_kept].unique())
    return steps


def _review_table(reviews: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """Gauges, sites and then reaches, each with the largest changes first."""
    parts = [
        reviews[kind]
        .query("review_because != ''")
        .sort_values("change", key=lambda change: -np.log1p(change.astype(float)).abs(), kind="stable")
        .reset_index(names="place_id")
        .assign(kind=kind)
        for kind in ("gauge", "site", "reach")
    ]
    table = pd.concat([part for part in parts if len(part)] or parts[:1], ignore_index=True)
    words = ["kind", "place_id", "review_because", "quantity"]
    table = table.astype(dict.fromkeys(words, str))
    return table[[*words, *_REVIEW_FIELDS[1:]]]
