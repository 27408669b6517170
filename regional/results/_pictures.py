"""The table `pictures`, which holds what maps and statements need beside the numbers."""

import base64

import numpy as np
import pandas as pd

from regional.formats import Picture
from regional.results._tables import ResultTables

_BOUNDS = ["west", "south", "east", "north"]


def picture_table(**pictures: Picture | None) -> pd.DataFrame | None:
    """A row for each that there is."""
    rows = [
        (name, *(own.bounds or [np.nan] * 4), base64.b64encode(own.content).decode())
        for name, own in pictures.items()
        if own is not None
    ]
    return pd.DataFrame(rows, columns=["picture", *_BOUNDS, "base64"]) if rows else None


def stored_picture(results: ResultTables, name: str) -> Picture | None:
    """The "relief", which is a JPEG in the system of the results, or the "logo", which is a PNG."""
    if results.pictures is None or name not in results.pictures["picture"].to_numpy():
        return None
    row = results.pictures.set_index("picture").loc[name]
    return Picture(base64.b64decode(row["base64"]), None if pd.isna(row["west"]) else tuple(row[_BOUNDS]))
