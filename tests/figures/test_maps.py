from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

import regional
from regional.figures import plot_gf100_map, plot_hq100_map, plot_validation
from regional.figures._maps import paths_by_look


@pytest.fixture(scope="module")
def results():
    return regional.read_results(Path(__file__).parents[1] / "format_1")


def test_every_shape_is_in_one_path_with_its_look():
    x = np.arange(2500.0)
    lines = shapely.linestrings(np.stack([np.column_stack([x, x]), np.column_stack([x, -x])], axis=1))
    lines[7] = None
    paths, looks = paths_by_look(lines, (x[:, None] % 2 == 1) * 1.0)
    assert looks.ravel().tolist() == [0, 0, 1, 1]
    starts = [path.vertices[path.codes == path.MOVETO, 0] for path in paths]
    assert np.concatenate(starts).tolist() == [*x[::2], 1, 3, 5, *x[9::2]]


def test_land_has_the_colour_of_its_class_and_holes_stay_open(results):
    west, south = results.gauges.total_bounds[:2] - 90_000
    ring = shapely.box(0, 0, 9000, 9000) - shapely.box(3000, 3000, 6000, 6000)
    shapes = [ring, shapely.box(9000, 0, 18_000, 9000), shapely.box(18_000, 0, 27_000, 9000)]
    land = gpd.GeoDataFrame({"gf100": [1.1, 9, 1.1]}, geometry=shapes, crs=results.gauges.crs)
    land.geometry = land.translate(west, south)
    canvas = FigureCanvasAgg(Figure())
    plot_gf100_map(axes := canvas.figure.subplots(), results.gauges, catchments=land)
    canvas.draw()
    points = [(west + x, south + 4500) for x in (1500, 4500, 13_500, 22_500)]
    columns, rows = axes.transData.transform(points).astype(int).T
    low, hole, high, low_again = np.asarray(canvas.buffer_rgba())[-rows, columns, :3].sum(axis=1)
    assert high < low == low_again < hole == 3 * 255


def test_a_map_needs_positions_but_no_lines(results):
    axes = Figure().subplots()
    plot_hq100_map(axes, results.gauges, reaches=results.reaches.assign(geometry=None))
    assert sum(len(points.get_offsets()) for points in axes.collections) == len(results.gauges)
    with pytest.raises(regional.InputError, match="no gauge has a position"):
        plot_hq100_map(axes, pd.DataFrame(results.gauges).drop(columns="geometry"))


def test_the_errors_of_several_methods_are_not_mixed_in_one_figure(results):
    with pytest.raises(regional.InputError, match="method and scheme"):
        plot_validation(Figure().subplots(), results.validation.gauges)
