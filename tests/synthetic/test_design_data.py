import numpy as np

from regional.synthetic import make_region
from regional.synthetic._landscape import make_design_data


def test_the_rain_statistics_rise_with_duration_and_return_period():
    landscape = make_region(width_km=20, height_km=20, gauges=5)._landscape
    data = make_design_data(landscape, np.random.default_rng(0))
    depths = np.reshape([data.rain_mm[key] for key in sorted(data.rain_mm)], (6, 4, -1))
    assert (np.diff(depths, axis=0) > 0).all()
    assert (np.diff(depths, axis=1) > 0).all()
    assert set(np.unique(data.soil)) == {1, 2, 3, 4}
