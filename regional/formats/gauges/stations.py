"""A gauge table from what the files' headers say."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import asdict

import numpy as np
import pandas as pd
from pyproj import CRS, Transformer
from pyproj.exceptions import CRSError

from regional._errors import warn
from regional.formats.gauges.content import Station

_POSITIONS = (["x", "y"], ["centroid_x", "centroid_y"])


def station_table(stations: Iterable[Station], crs: CRS | None = None) -> tuple[pd.DataFrame, CRS | None]:
    """A row for each gauge, and the one system of all positions: `crs`, or else their most common one."""
    rows: dict[str, dict[str, object]] = defaultdict(dict)
    for station in stations:
        row, facts = rows[station.gauge_id], asdict(station)
        facts = facts.pop("facts") | facts
        # A position and its system must come from the same file.
        if "crs" in row or station.crs is None or np.isnan(station.x + station.y):
            facts = {
                key: value
                for key, value in facts.items()
                if key not in ("crs", *_POSITIONS[0], *_POSITIONS[1])
            }
        row |= {
            key: value for key, value in facts.items() if key not in row and value != "" and pd.notna(value)
        }
    first = ["gauge_id", "name", "river", "x", "y", "area_km2"]
    table = pd.DataFrame(list(rows.values()))
    table = table.reindex(columns=list(dict.fromkeys([*first, *table.columns, "crs"])))
    systems = table.pop("crs")
    for name, _ in Counter(systems.dropna()).most_common():
        chosen = systems.eq(name)
        try:
            source = CRS.from_user_input(name)
        except CRSError:
            warn(f"'{name}' is no known coordinate system, so positions in it are left empty")
            table.loc[chosen, ["x", "y"]] = np.nan
            continue
        crs = crs or source
        transformer = Transformer.from_crs(source, crs, always_xy=True)
        for columns in (columns for columns in _POSITIONS if set(columns) <= set(table)):
            moved = np.column_stack(
                transformer.transform(*table.loc[chosen, columns].to_numpy(float).T.tolist())
            )
            table.loc[chosen, columns] = np.where(np.isfinite(moved), moved, np.nan).round(
                7 if crs.is_geographic else 2
            )
    for column in ("name", "river"):
        table[column] = table[column].astype(object).where(table[column].notna(), "").astype(str)
    return table, crs
