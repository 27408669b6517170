"""The load cases at the mouths, with the series that the gauges' files hold."""

from dataclasses import replace

from regional._errors import held_warnings
from regional.atsite import DischargeSeries
from regional.formats import all_series
from regional.results import Results, confluence_tables
from regional.study._inputs import Inputs

_FEWEST_VALUES = 200


def with_confluences(results: Results, inputs: Inputs) -> Results:
    """The results with the tables `confluences` and `coincidence`, if they have rivers that meet."""
    if results.reaches is None:
        return results
    method = inputs.files.study.confluences.method
    return replace(results, **confluence_tables(results, method, _series(inputs)))


def _series(inputs: Inputs) -> dict[str, DischargeSeries]:
    """Each gauge's longest of daily or finer values."""
    readings, options = inputs.files.records.maxima.readings, inputs.files.study.maxima.options
    found = {}
    # Their faults were told as the records were read.
    with held_warnings():
        for gauge in inputs.gauged.catchments.ids:
            if sum(len(part.discharge_m3s) for part in readings[gauge]) >= _FEWEST_VALUES:
                series = [own for own in all_series(readings[gauge], options) if own.step in ("finer", "day")]
                if series:
                    found[gauge] = max(series, key=lambda own: own.times[-1] - own.times[0])
    return found
