"""A short record, extended from a long one nearby (Guideline 4.1)."""

from dataclasses import dataclass

import numpy as np

from regional._errors import InputError
from regional._types import FloatArray
from regional.atsite._distributions.base import Distribution
from regional.atsite._fiducial import Experiment, fiducial
from regional.atsite._fit import MIN_VALUES, Fit, choose, existing, fit_each
from regional.atsite._record import AnnualMaxima
from regional.atsite._simulation import resample

# Below this correlation the estimated years add more noise than knowledge.
LEAST_CORRELATION = 0.7


@dataclass(frozen=True, eq=False)
class Extension:
    """The `extended` record, made of the `observed` one and estimates for the `neighbour`'s other years.

    `correlation` is that of the logarithms in the years which both gauges share.
    """

    observed: AnnualMaxima
    neighbour: AnnualMaxima
    extended: AnnualMaxima
    correlation: float

    @property
    def equivalent_years(self) -> float:
        """Roughly the length of a measured record that would give the design floods as exactly.

        They rest on the spread, and the spreads of two gauges correlate as the square of their floods do.
        """
        estimated_share = 1 - len(self.observed) / len(self.extended)
        return len(self.observed) / (1 - estimated_share * max(2 * self.correlation**2 - 1, 0))

    def fit(self, distribution: str = "gev", estimator: str | None = None) -> Fit:
        """A fit whose intervals do not take the estimated years for measured ones."""
        return existing(fit_extended(self, *choose(distribution, estimator)))


@dataclass(frozen=True, eq=False)
class ExtendedFit(Fit):
    """A fit to an extended record."""

    extension: Extension

    @property
    def record_years(self) -> int:
        """The length of a measured record that would be worth as much."""
        return round(self.extension.equivalent_years)

    def _fiducial(self, repetitions: int, seed: int) -> Distribution | None:
        return fiducial(self.distribution, Experiment(self.estimator, self.record_years, repetitions, seed))

    def _parametric_refits(self, repetitions: int, rng: np.random.Generator) -> None:
        """There is no model of the two gauges together."""

    def _nonparametric_refits(self, repetitions: int, rng: np.random.Generator) -> Distribution:
        own, shared, own_only, neighbour_only = _split(self.extension.observed, self.extension.neighbour)
        years = rng.integers(len(own), size=(repetitions, len(own)))
        estimates = _transfer(own[years], shared[years], resample(neighbour_only, repetitions, rng))
        return self._refit(np.hstack([own[years], resample(own_only, repetitions, rng), estimates]))


def extend_record(record: AnnualMaxima, neighbour: AnnualMaxima) -> Extension:
    """Estimate the floods of the years that only the neighbour has.

    The logarithms are related by the line that keeps their mean and variance (MOVE.1). A regression would
    shrink the variance, and with it every design flood.
    """
    own, shared, _, neighbour_only = _split(record, neighbour)
    cannot = f"The record cannot be extended from gauge {neighbour.gauge_id}"
    if len(own) < MIN_VALUES:
        raise InputError(f"{cannot}: they share {len(own)} years, and {MIN_VALUES} are needed")
    if not len(neighbour_only):
        raise InputError(f"{cannot}, which has no other years")
    if min(own.min(), neighbour.discharge_m3s.min()) <= 0 or min(np.ptp(own), np.ptp(shared)) == 0:
        raise InputError(f"{cannot}: one of them is constant, or holds a zero, which has no logarithm")
    correlation = float(np.corrcoef(np.log(own), np.log(shared))[0, 1])
    if correlation < LEAST_CORRELATION:
        raise InputError(
            f"{cannot}: their correlation is {correlation:.2f}, and {LEAST_CORRELATION} is needed",
            "Choose a gauge whose floods come from the same storms.",
        )
    extended = AnnualMaxima(
        record.gauge_id,
        np.concatenate([record.years, np.setdiff1d(neighbour.years, record.years)]),
        np.concatenate([record.discharge_m3s, _transfer(own, shared, neighbour_only)]),
        kind=record.kind,
    )
    return Extension(record, neighbour, extended, correlation)


def fit_extended(extension: Extension, member: type[Distribution], estimator: str) -> ExtendedFit:
    """A fit that does not exist gets its `problem`."""
    plain = fit_each([extension.extended.discharge_m3s], member, estimator)[0]
    return ExtendedFit(plain.distribution, estimator, plain.values, extension, problem=plain.problem)


def _split(
    record: AnnualMaxima, neighbour: AnnualMaxima
) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
    """The values of each gauge in the shared years, then those of each in its other years."""
    here, there = np.isin(record.years, neighbour.years), np.isin(neighbour.years, record.years)
    own, other = record.discharge_m3s, neighbour.discharge_m3s
    return own[here], other[there], own[~here], other[~there]


@np.errstate(all="ignore")
def _transfer(own: FloatArray, shared: FloatArray, neighbour_only: FloatArray) -> FloatArray:
    y, x = np.log(own), np.log(shared)
    slope = y.std(axis=-1, keepdims=True) / x.std(axis=-1, keepdims=True)
    return np.exp(
        y.mean(axis=-1, keepdims=True) + slope * (np.log(neighbour_only) - x.mean(axis=-1, keepdims=True))
    )
