"""From a study's files to the drainage tree, with the reaches, gauges and sites and their attributes.

`_build` leads through it: a route reads the files, `_attributes` sums up layers, `_assembly` makes tables.
"""

from typing import TYPE_CHECKING

from regional._lazy import on_first_use

if TYPE_CHECKING:
    from regional.geography._build import build_geography
    from regional.geography._capacity import require_capacity_unless_small
    from regional.geography._geography import REGION_COLUMN, Geography, Located, with_pooling_regions
    from regional.geography._places import read_gauges, read_gauges_and_sites, read_sites
    from regional.geography._runoff_fields import (
        LAND_COVERAGE,
        RAIN_COVERAGE,
        stored_rain,
        stored_rain_tables,
        with_runoff_fields,
    )
else:
    __getattr__, __dir__ = on_first_use(__name__)
