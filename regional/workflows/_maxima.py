"""The work of `regional maxima`."""

from collections.abc import Sequence
from pathlib import Path

from regional._errors import InputError, warn
from regional.formats import MaximaOptions, maxima_csv, read_maxima, warn_of_means, warn_of_unlisted_history


def maxima_table(files: Sequence[Path], options: MaximaOptions, *, details: bool) -> str:
    """The annual maxima in the files as CSV. A gauge that has none is a warning, unless all are."""
    found = read_maxima(files, options)
    reasons = [f"gauge {gauge} {why}" for gauge, (_, why) in found.refused.items()]
    if not found.records and len(reasons) <= 1:
        raise InputError(reasons[0] if reasons else "The files describe gauges, but hold no discharges")
    for reason in reasons:
        warn(reason, "It is left out.")
    if not found.records:
        raise InputError("No gauge has annual maxima", "The warnings above give the reasons.")
    warn_of_unlisted_history(found)
    is_labelled = details or any(record.kind == "peak" for record in found.records.values())
    warn_of_means(found.records, "" if is_labelled else "Add --details to keep this label in the table.")
    return maxima_csv(found, details=details)
