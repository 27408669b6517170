"""The table of the shapes of the gauges' floods, from which design waves are made."""

import pandas as pd

from regional._errors import held_warnings
from regional.atsite import shows_volumes, step_h
from regional.formats import all_series
from regional.runoff import recorded_shape
from regional.study._inputs import Inputs


def flood_shapes(inputs: Inputs) -> pd.DataFrame | None:
    """Of each used gauge, from its finest series that has enough floods. None without volumes or series."""
    study, readings = inputs.files.study, inputs.files.records.maxima.readings
    if study.volumes is None:
        return None
    shapes = {}
    for gauge in inputs.gauged.catchments.ids:
        # Reading the records has given these warnings.
        with held_warnings():
            found = sorted(
                filter(shows_volumes, all_series(readings[gauge], study.maxima.options)), key=step_h
            )
        if (shape := next((own for own in map(recorded_shape, found) if own is not None), None)) is not None:
            shapes[gauge] = shape.round(4)
    if not shapes:
        return None
    return pd.concat(shapes, names=["gauge_id"]).reset_index("gauge_id").reset_index(drop=True)
