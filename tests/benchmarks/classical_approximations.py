"""What the approximations for many gauges cost the classical methods, forced on a study of under 1,000.

python tests/benchmarks/classical_approximations.py STUDY
"""

import sys
import warnings

import numpy as np

import regional
from regional.methods import AreaFactor, IndexFlood, Regression, _many_gauges

FORCED_LIMIT = 200


def hidden_hq100(method, gauged, limit):
    """The logarithms of each gauge's estimate from the others, and the mean width of their intervals."""
    _many_gauges.EXACT_GAUGES = limit
    found, column = method.fit(gauged).leave_one_out(), gauged.column_of(100)
    return np.log(found.floods[:, column]), np.log(found.upper / found.lower)[:, column].mean()


def main(study):
    warnings.simplefilter("ignore", regional.InputWarning)
    gauged = regional.load(study).gauged
    own = np.log(gauged.floods[:, gauged.column_of(100)])
    for method in (AreaFactor(), Regression(), IndexFlood()):
        exact, exact_width = hidden_hq100(method, gauged, len(gauged))
        forced, forced_width = hidden_hq100(method, gauged, FORCED_LIMIT)
        errors = [np.sqrt(np.mean((logs - own) ** 2)) for logs in (exact, forced)]
        median, rare = np.expm1(np.quantile(np.abs(forced - exact), [0.5, 0.99]))
        print(
            f"{method.name}: error {errors[0]:.3f} exact, {errors[1]:.3f} approximated; HQ100 changes by "
            f"{median:.1%} (99th percentile {rare:.1%}), the width by {forced_width / exact_width - 1:+.1%}"
        )


if __name__ == "__main__":
    main(sys.argv[1])
