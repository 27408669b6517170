import numpy as np
import pandas as pd
import pytest

from regional.geography._build import build_geography
from regional.geography._places import read_gauges_and_sites
from regional.settings._study import read_study


def build(shared, name):
    study = read_study(shared / "studies" / name)
    gauges, sites = read_gauges_and_sites(study)
    descriptors = study.gauges.descriptors
    return build_geography(
        study, gauges, sites, descriptors=descriptors, progress=lambda step: None
    ), gauges.table


@pytest.mark.slow
def test_wales_agrees_with_the_published_catchments(shared):
    geography, published = build(shared, "wales_severn")
    found = geography.gauges.table
    assert (found["area_ratio"] - 1).abs().le(0.1).sum() >= 115
    assert found.loc["54057", "flags"] == "snapped_far"
    assert (found["elevation_m"] / published["altbar"].astype(float) - 1).abs().median() < 0.01
    assert (found["main_stream_km"] / published["ldp"].astype(float) - 1).abs().median() < 0.1
    apart = np.hypot(*(found[name] - published[name] for name in ("centroid_x", "centroid_y")))
    assert apart.median() < 100
    # From Plynlimon to the estuary in one piece.
    severn = geography.reaches.table.query("river == 'Severn'")
    assert (~severn["downstream_id"].isin(severn.index)).sum() == 1
    assert severn["downstream_id"].dropna().is_unique
    assert severn["length_km"].sum() > 280


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*voids")
def test_austria_places_every_gauge_of_the_folds_and_counts_the_land_abroad(shared):
    geography, _ = build(shared, "austria")
    folds = pd.read_csv(shared / "studies/austria/folds.csv", dtype=str)
    assert not set(folds["gauge_id"]) & set(geography.gauges.left_out)
    reaches = geography.reaches.table
    danube = reaches.loc[reaches["area_km2"].idxmax()]
    assert danube["area_km2"] == pytest.approx(131_400, rel=0.01)
    assert "partial_coverage" in danube["flags"]
    assert reaches["elevation_m"].notna().all()
    assert geography.gauges.table.loc[geography.gauges.catchments.ids, "reach_id"].isin(reaches.index).all()


@pytest.mark.slow
def test_upper_austria_has_the_links_of_its_description(shared):
    geography, _ = build(shared, "upper_austria")
    reaches = geography.reaches.table
    assert len(reaches) == len(geography.reaches.catchments) == 306
    assert reaches["downstream_id"].isna().sum() == 52
    flags = reaches["flags"].str.split(",").explode().value_counts().drop("")
    assert flags.to_dict() == {"below_polygon": 157, "gap_bridged": 5}
    assert (geography.gauges.table["area_ratio"] - 1).abs().max() < 0.042


def test_britain_needs_only_its_table(shared):
    geography, published = build(shared, "uk_nrfa")
    catchments = geography.gauges.catchments
    assert len(catchments) == 717
    np.testing.assert_array_equal(catchments.column("centroid_x"), published["centroid_x"])
