"""Catchments as the regional methods take them: from a table of your own, or from polygons.

A study derives them from terrain, polygons or tables by itself, and needs none of this.
"""

from regional.catchments._basins import catchments_from_polygons
from regional.catchments._catchments import Catchments

__all__ = ["Catchments", "catchments_from_polygons"]
