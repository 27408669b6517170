"""`python -m tests.kernels` lists anew the kernels that a first run compiles on its second core."""

import tempfile
import warnings
from pathlib import Path
from unittest.mock import patch

import numba

import regional
from regional._compiled import _Kernel
from regional.cli._compile_ahead import KERNELS
from regional.synthetic import make_region


def spelled(kind):
    if isinstance(kind, numba.types.Array) and kind.mutable and kind.layout == "C":
        return f"{spelled(kind.dtype)}[{':, ' * (kind.ndim - 1)}::1]"
    return "boolean" if kind == numba.boolean else repr(kind)


def kernels_of_a_run(study):
    """A line for each kernel, in the order of first use.

    Those with several signatures are left to the run, since Numba may mix up two that are saved at once.
    """
    calls, call = {}, _Kernel.__call__

    def noting(kernel, *arguments):
        signature = "".join(f"{spelled(numba.typeof(argument))}, " for argument in arguments)
        calls.setdefault(f"{kernel.__module__}:{kernel.__name__}", set()).add(signature.strip())
        return call(kernel, *arguments)

    with patch.object(_Kernel, "__call__", noting), warnings.catch_warnings(action="ignore"):
        regional.run(study, jobs=1, cache=False)
    return [f"{name} {signatures.pop()}" for name, signatures in calls.items() if len(signatures) == 1]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        lines = kernels_of_a_run(
            make_region(width_km=36, height_km=30, gauges=24, seed=3).write(Path(folder))
        )
    KERNELS.write_text("\n".join(lines) + "\n", "utf-8")
