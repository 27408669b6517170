"""Small landscapes whose answers can be worked out by hand, written as the files that a user would have."""

import textwrap

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from rasterio.transform import Affine

from regional.geography._build import build_geography
from regional.geography._places import read_gauges_and_sites
from regional.settings._study import read_sections
from regional.workflows._catchments import _Sections


class Workspace:
    """Positions are given in metres east and north of a corner near Salzburg, in UTM zone 33."""

    CRS = "EPSG:32633"
    X, Y = 400_000, 5_300_000

    def __init__(self, folder):
        self.folder = folder

    def raster(
        self, name, values, cell=100, *, west=0, south=0, crs=CRS, transform=None, tags=None, **profile
    ):
        values = np.asarray(values)
        transform = transform or Affine(cell, 0, self.X + west, 0, -cell, self.Y + south + len(values) * cell)
        rows, columns = values.shape
        (self.folder / name).parent.mkdir(exist_ok=True)
        with rasterio.open(
            self.folder / name, "w", "GTiff", columns, rows, 1, crs, transform, values.dtype, **profile
        ) as file:
            file.write(values, 1)
            for key, value in (tags or {}).items():
                setattr(file, key, [value])

    def layer(self, name, shapes, /, *, crs=CRS, **fields):
        moved = shapely.transform(np.array(shapes, object), lambda xy: xy + np.array([self.X, self.Y]))
        features = gpd.GeoDataFrame(fields, geometry=moved, crs=self.CRS).to_crs(crs)
        (self.folder / name).unlink(missing_ok=True)
        (features.to_parquet if name.endswith("parquet") else features.to_file)(self.folder / name)

    def places(self, kind, rows):
        table = pd.DataFrame.from_dict(rows, orient="index").loc[list(rows)].rename_axis(f"{kind}_id")
        for name in table.columns.intersection(["x", "snap_x", "centroid_x", "y", "snap_y", "centroid_y"]):
            table[name] += self.X if name.endswith("x") else self.Y
        table.to_csv(self.folder / f"{kind}s.csv")
        return f'\n[{kind}s]\nfile = "{kind}s.csv"\ncrs = "{self.CRS}"\n'

    def study(self, text, gauges=None, sites=None):
        text = textwrap.dedent(text)
        text += "".join(
            self.places(kind, rows) for kind, rows in (("site", sites), ("gauge", gauges)) if rows
        )
        (self.folder / "study.toml").write_text(text, encoding="utf-8")
        return self.folder / "study.toml"

    def build(self, text, gauges=None, sites=None, **options):
        settings = read_sections(self.study(text, gauges, sites), _Sections)
        descriptors = settings.gauges.descriptors if settings.gauges else ()
        return build_geography(
            settings,
            *read_gauges_and_sites(settings),
            descriptors=descriptors,
            progress=lambda step: None,
            **options,
        )

    @staticmethod
    def valley(rows=40, columns=21):
        """Slopes of 0.1 towards the middle column, which falls southwards by 0.01, at cells of 100 m."""
        row, column = np.indices((rows, columns))
        return (500 + 10 * np.abs(column - columns // 2) - row).astype("float32")


@pytest.fixture
def work(tmp_path):
    return Workspace(tmp_path)


@pytest.fixture
def terrain(work):
    """The section for a valley of 8.4 km², 2.1 km wide and 4 km long, whose stream is one reach."""
    work.raster("dem.tif", work.valley())
    return '[terrain]\ndem = "dem.tif"\nmin_area_km2 = 1\n'
