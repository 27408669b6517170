"""The methods by their names."""

from regional._errors import InputError, suggest
from regional.methods._area_factor import AreaFactor
from regional.methods._estimator import NAMED_METHODS, RegionalMethod
from regional.methods._kriging.combined import Combined
from regional.methods._kriging.quantile_kriging import Kriging, TopKriging
from regional.methods._pooling.index_flood import IndexFlood
from regional.methods._regression.method import Regression

ALWAYS_COMPARED: tuple[type[RegionalMethod], ...] = (
    AreaFactor,
    Regression,
    IndexFlood,
    Kriging,
    TopKriging,
    Combined,
)
"""Any other method runs only where it is named, or results would depend on what a program has imported."""


def method_named(name: str) -> type[RegionalMethod]:
    """The subclass of `RegionalMethod` that has this name."""
    names = {method.name: method for method in NAMED_METHODS.values()}
    if name not in names:
        raise InputError(f"there is no method '{name}'", suggest(name, sorted(names)))
    # Their fields in the results would have one name.
    alike = [path for path, method in NAMED_METHODS.items() if _as_field(method.name) == _as_field(name)]
    if len(alike) > 1:
        raise InputError(f"the methods {' and '.join(alike)} share the name '{name}'", "Give yours another.")
    return names[name]


def _as_field(name: str) -> str:
    return name.lower().replace("-", "_")
