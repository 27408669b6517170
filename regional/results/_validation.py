"""The errors of a run's methods."""

from dataclasses import dataclass

import pandas as pd


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Validation:
    """The errors at gauges treated as ungauged. `validate` gives it, and so does `Results.validation`.

    Where the column `refitted` is false, the parameters were fitted with all gauges. Where `as_delivered` is
    false, the values are those before the balance along the rivers. docs/outputs.md lists the columns.

    >>> overall = results.validation.summary.query("quantity == 'hq100' and size_class == 'all'")
    >>> bool(overall["coverage"].between(0, 1).all())
    True
    """

    summary: pd.DataFrame
    """The errors for each method, scheme, quantity and size class."""
    gauges: pd.DataFrame
    """The HQ100 of each gauge under each method and scheme."""

    def __repr__(self) -> str:
        methods, schemes = (
            ", ".join(dict.fromkeys(self.summary.get(key, ()))) for key in ("method", "scheme")
        )
        return f"<Validation of {methods} by {schemes}>" if methods else "<Validation of nothing>"


def validation_tables(validation: Validation) -> dict[str, pd.DataFrame]:
    """The two tables under their names in a GeoPackage."""
    return {"validation": validation.summary, "validation_gauges": validation.gauges}
