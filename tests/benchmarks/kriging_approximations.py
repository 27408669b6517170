"""What the approximations of large studies cost in accuracy, forced on studies that can be solved exactly.

python tests/benchmarks/kriging_approximations.py STUDY...

Errors are those of ln HQ100 at gauges hidden in five folds, before the balance along the rivers.
"""

import sys
import warnings
from unittest.mock import patch

import numpy as np

import regional
from regional._runtime._workers import parallel_map, working
from regional.methods import Combined
from regional.methods._estimator import refitted
from regional.methods._kriging import field
from regional.study._validation import random_folds

VARIANTS = {
    "exact": {"are_many": lambda _: False, "MOST_UNITS_TIMES_GAUGES": np.inf},
    "ellipses": {"are_many": lambda _: False, "MOST_UNITS_TIMES_GAUGES": 0},
    "neighbourhoods": {"are_many": lambda _: True},
}


def hidden_estimates(gauged):
    """ln HQ100 and the width of its interval."""
    method, fold = Combined().fit(gauged), random_folds(gauged.catchments, 5, 0)
    found, column = np.empty((2, len(gauged))), gauged.column_of(100)

    def hide(hidden):
        one = refitted(method, np.flatnonzero(fold != hidden)).predict(gauged.catchments.take(fold == hidden))
        found[:, fold == hidden] = np.log([one.floods[:, column], (one.upper / one.lower)[:, column]])

    parallel_map(hide, range(5))
    return found


def rms(values):
    return np.sqrt(np.mean(values**2))


def main(paths):
    warnings.simplefilter("ignore", regional.InputWarning)
    for path in paths:
        gauged, found = regional.load(path).gauged, {}
        own = np.log(gauged.floods[:, gauged.column_of(100)])
        print(f"{path}: {len(gauged)} gauges")
        for name, limits in VARIANTS.items():
            if name != "ellipses" or gauged.catchments.tree is not None:
                with patch.multiple(field, **limits), working():
                    floods, width = found[name] = hidden_estimates(gauged)
                moved, wider = rms(floods - found["exact"][0]), width.mean() / found["exact"][1].mean()
                print(f"  {name:15} error {rms(floods - own):.3f}, moved by {moved:.3f}, width x {wider:.3f}")


if __name__ == "__main__":
    main(sys.argv[1:])
