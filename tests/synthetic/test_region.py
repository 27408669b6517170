import numpy as np
import pandas as pd
import pytest
import rasterio

import regional
from regional import InputError
from regional.synthetic import make_region


def test_a_seed_gives_one_region():
    first, again, other = (make_region(width_km=14, height_km=11, gauges=3, seed=seed) for seed in (1, 1, 2))
    pd.testing.assert_frame_equal(first.maxima, again.maxima)
    assert not first.gauges.equals(other.gauges)


def test_the_records_follow_the_truth(small_region, small_study):
    gauges = regional.run(small_study, method="area-factor", compare=False).gauges
    maxima = small_region.maxima.join(small_region.true_floods(gauges, [2]), on="gauge_id")
    # Neighbours share their storms, so 1,000 station-years count as about 100.
    assert (maxima["discharge_m3s"] > maxima["hq2"]).mean() == pytest.approx(0.5, abs=0.12)
    means = maxima.groupby("gauge_id")[["discharge_m3s", "mhq"]].mean()
    assert np.log(means["discharge_m3s"] / means["mhq"]).std() < 0.1


@pytest.mark.slow
def test_a_finer_grid_has_the_stated_cells_and_areas(tmp_path):
    region = make_region(width_km=16, height_km=14, gauges=5, cell_size_m=25)
    gauges = regional.run(region.write(tmp_path), method="area-factor", compare=False).gauges
    with rasterio.open(tmp_path / "dem.tif") as dem:
        assert (dem.shape, dem.res) == ((560, 640), (25, 25))
    np.testing.assert_allclose(gauges["network_area_km2"], region.gauges["area_km2"], rtol=0.06)
    with pytest.raises(InputError, match="no synthetic grid of 30 m"):
        make_region(cell_size_m=30)


def test_a_crowded_region_is_refused():
    with pytest.raises(InputError, match="room for only"):
        make_region(width_km=10, height_km=10, gauges=200)
