"""How many badly cut reaches get no values, and how many sound ones lose theirs.

    python tests/benchmarks/cut_terrain.py [--fit]

Each DEM is cut in several ways, with no gauges, and each reach's area is compared with that of its cells in
the whole DEM. `--fit` prints the weights of `regional.catchments._entries`, fitted on other cuts.
"""

import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.cbook import get_sample_data
from pyproj import CRS
from scipy import ndimage
from scipy.spatial import KDTree
from sklearn.linear_model import LogisticRegression

from regional._errors import held_warnings
from regional.catchments._delineation import cut_reaches
from regional.catchments._entries import AREAS_KM2, find_entries, is_divide, valley_shapes
from regional.catchments._flow import FlowGrid, edge_cells
from regional.catchments._grid import Grid, RasterInMemory
from regional.catchments._outside_land import OutsideLand, lacks_too_much
from regional.catchments._terrain import prepare_dem
from regional.catchments._tree import spread_upstream
from regional.geography._sources import read_dem
from regional.settings._geography import TerrainSettings

ROOT = Path(__file__).parents[2]
STUDIES = ROOT.parent / "shared/studies"


@dataclass
class Cut:
    kind: str
    flow: FlowGrid
    elevation: np.ndarray | None
    true_km2: np.ndarray
    inflow_km2: np.ndarray


def regions():
    """The name, the DEM and the number of random cuts."""
    for name, file, count in (
        ("sample", ROOT / "sample_data/dem.tif", 10),
        ("wales_severn", STUDIES / "wales_severn/dem.tif", 24),
        ("austria", STUDIES / "austria/dem.tif", 10),
    ):
        if file.exists():
            with held_warnings():
                dem = read_dem(TerrainSettings(dem=(file,)))
            yield name, dem, count
    height = get_sample_data("jacksboro_fault_dem.npz")["elevation"].astype("float32")
    grid = Grid(CRS(4326), -84.41, 36.73, 1 / 1200, 1 / 1200, *height.shape)
    yield "jacksboro", prepare_dem(RasterInMemory(grid, height)), 10


def masks(flow, count, rng):
    shape, area = flow.grid.shape, flow.area_km2
    row, column = np.indices(shape)

    def basin(outlet):
        labels = np.full(len(area), -1, np.int32)
        labels[outlet] = 0
        spread_upstream(labels, flow.downstream, flow.order)
        return (labels == 0).reshape(shape)

    inland = ndimage.minimum_filter(flow.is_land.reshape(shape), min(shape) // 5, mode="constant")
    for number in range(count):
        half = min(rng.uniform(0.25, 0.4) * min(shape), rng.uniform(220, 440))
        y, x = divmod(rng.choice(np.flatnonzero(inland)), shape[1])
        if number % 2:
            yield "rectangle", (abs(row - y) < half) & (abs(column - x) < half)
        else:
            lobes = 1 + 0.15 * np.sin(5 * np.arctan2(row - y, column - x))
            yield "district", np.hypot(row - y, column - x) < half * lobes
    for outlet in rng.choice(np.flatnonzero((area > area.max() / 20) & (area < area.max() / 3)), count // 3):
        whole, share = basin(outlet), area / area[outlet]
        yield "basin", whole
        if len(upper := np.flatnonzero(whole.ravel() & (share > 0.3) & (share < 0.8))):
            yield "lower basin", whole & ~basin(rng.choice(upper))


def cuts(dem, count, seed):
    flow = dem.flow()
    numbers = np.arange(flow.grid.cell_count).reshape(flow.grid.shape)
    for kind, mask in masks(flow, count, np.random.default_rng(seed)):
        (window,) = ndimage.find_objects(mask.astype("int8"))
        grid, cells, inside = flow.grid.part(window), numbers[window].ravel(), mask.ravel()
        part = prepare_dem(RasterInMemory(grid, np.where(mask, dem.surface.values, np.nan)[window]))
        entering = np.flatnonzero(~inside & (flow.downstream >= 0) & inside[flow.downstream])
        inflow = np.bincount(flow.downstream[entering], flow.area_km2[entering], mask.size)[cells]
        yield Cut(kind, part.flow(), part.surface.values, flow.area_km2[cells], inflow)
        if kind == "rectangle":
            below = pd.Index(cells).get_indexer(flow.downstream[cells]).astype(np.int32)
            cropped = FlowGrid(grid, below, flow.is_land[cells], edge_cells(grid))
            yield Cut("directions and DEM", cropped, part.surface.values, flow.area_km2[cells], inflow)
            yield Cut("directions alone", cropped, None, flow.area_km2[cells], inflow)


def reaches(cut):
    flow = cut.flow
    least_km2 = 2 if flow.grid.cell_size_m < 500 else 10
    streams = cut_reaches(flow, flow.steps_km(), flow.area_km2 >= least_km2, np.empty(0, np.int64), None)
    ratios = np.split(cut.true_km2[streams.cells] / flow.area_km2[streams.cells], streams.starts[1:])
    outside = OutsideLand.of(flow.downstream, find_entries(flow, cut.elevation), [])
    withheld = lacks_too_much(outside.lacking_km2(streams.ends), flow.area_km2[streams.ends])
    return pd.DataFrame({"cut": cut.kind, "ratio": list(map(np.median, ratios)), "withheld": withheld})


def measure():
    found = pd.concat(
        reaches(cut).assign(region=name) for name, dem, count in regions() for cut in cuts(dem, count, seed=3)
    )
    print("region, cut: without values of those 2 times too small; 5 times; within 10 %")
    for (region, kind), rows in found.groupby(["region", "cut"], sort=False):
        groups = rows["ratio"] > 2, rows["ratio"] > 5, (rows["ratio"] - 1).abs() < 0.1
        counts = (f"{rows['withheld'][group].sum()} of {group.sum()}" for group in groups)
        print(f"{region}, {kind}:", "; ".join(counts))


def fit():
    """Jacksboro is kept out, as a check."""
    shapes, truth = [], []
    for name, dem, count in regions():
        for cut in cuts(dem, count, seed=1) if name != "jacksboro" else ():
            flow = cut.flow
            rim = np.unique(flow.rim[flow.is_land[flow.rim]])
            if cut.elevation is None or is_divide(flow, rim):
                continue
            around = KDTree(np.column_stack(np.divmod(rim, flow.grid.columns)))
            for way, shape in zip(*valley_shapes(flow, cut.elevation, rim), strict=True):
                near = around.query_ball_point(divmod(way[0], flow.grid.columns), 2.9)
                missing_km2 = cut.inflow_km2[rim[near]].max()
                if flow.area_km2[list(way)].max() < max(missing_km2, 5):
                    shapes.append(shape)
                    truth.append(missing_km2 > AREAS_KM2)
    # Large rivers are rare, and matter to more reaches.
    weights = np.tile(AREAS_KM2**0.25, len(truth))
    model = LogisticRegression().fit(np.vstack(shapes), np.concatenate(truth), weights)
    print(np.append(model.intercept_, model.coef_).round(2).tolist())


if __name__ == "__main__":
    fit() if "--fit" in sys.argv else measure()
