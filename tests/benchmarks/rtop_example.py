"""rtop's example: from the polygons to the fitted variogram and the estimates at 235 ungauged catchments.

python tests/benchmarks/rtop_example.py ../shared/reference/upper_austria.gpkg

The last line is the median of the seconds by the clock. Reading the file and a first round, which loads the
code, are not counted. Only names of the last release are used, so PYTHONPATH may point to either version.
"""

import sys
import time
import warnings

import geopandas as gpd
import numpy as np
import pandas as pd

import regional
from regional.catchments import catchments_from_polygons
from regional.methods import TopKrigingInterpolator

ROUNDS = 5


def seconds(polygons, values):
    """Those for the polygons, the fit and the prediction."""
    # GEOS keeps its indexes with the shapes, so each round gets new ones.
    polygons = gpd.GeoSeries.from_wkb(polygons.to_wkb(), crs=polygons.crs)
    known, times = np.arange(len(polygons)) < len(values), [time.perf_counter()]
    catchments = catchments_from_polygons(polygons)
    times.append(time.perf_counter())
    kriging = TopKrigingInterpolator().fit(catchments.take(known), values)
    times.append(time.perf_counter())
    kriging.predict(catchments.take(~known))
    return np.diff([*times, time.perf_counter()])


def main(file):
    warnings.simplefilter("ignore", regional.InputWarning)
    observed, ungauged = (gpd.read_file(file, layer=name) for name in ("observations", "predictionLocations"))
    polygons = pd.concat([observed.geometry, ungauged.geometry], ignore_index=True).make_valid()
    values = (observed["QSUMMER_OB"] / observed["AREASQKM"]).to_numpy()
    rounds = np.array([seconds(polygons, values) for _ in range(1 + ROUNDS)])[1:]
    print("polygons {:.3f} s, fit {:.3f} s, prediction {:.3f} s".format(*np.median(rounds, axis=0)))
    print(f"{np.median(rounds.sum(axis=1)):.3f}")


if __name__ == "__main__":
    main(sys.argv[1])
