"""Closed-loop campaigns against a simulated lab, to see what a strategy costs before measuring."""

import statistics
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Array
from ..batch import next_batch
from ..constraints import Cost
from ..errors import ConvergenceError, InputError
from ..estimation import fit
from ..goal import worst_uncertainty
from ..information import weighted_jacobians
from ..model import Model
from ..parallel import spread
from ..sequential import Strategy

STARTS = 12  # random starts of each refit, beside the previous estimate


@dataclass(frozen=True)
class Lab:
    """A true model, with standard deviations for what goes wrong.

    `sigma` is on the outputs. `miss` is how far a realised input lies from its set point, which the
    lab then knows up to `sigma_x`. A miss is reflected at the edges of the candidates' box.
    """

    model: Model
    theta: Array
    candidates: Array
    sigma: Array
    miss: Array
    sigma_x: Array | None = None

    def measure(self, planned: Array, rng: np.random.Generator) -> tuple[Array, Array, Array]:
        """The true inputs, the recorded inputs and the results."""
        lower = np.minimum(self.candidates.min(axis=0), planned)
        upper = np.maximum(self.candidates.max(axis=0), planned)
        x = planned + self.miss * rng.standard_normal(planned.shape)
        x = np.clip(upper - np.abs(upper - lower - np.abs(x - lower)), lower, upper)
        y = self.model.predict(x, self.theta)
        y = y + np.where(np.isfinite(self.sigma), self.sigma, 0) * rng.standard_normal(y.shape)
        return x, x if self.sigma_x is None else x + self.sigma_x * rng.standard_normal(x.shape), y

    def precision(self, x: Array, at: Array) -> Array:
        """The worst-case σ_lin of a design, at the true parameters."""
        F = weighted_jacobians(self.model, self.theta, x, self.sigma, self.sigma_x)
        return worst_uncertainty(self.model, self.theta, F, at)


@dataclass(frozen=True)
class Trial:
    """A campaign adds batches to `initial` until `goal` holds at `at`, or up to `limit` runs.

    With `hindsight` the batches are designed at the true parameters, which no lab could do.
    """

    lab: Lab
    initial: Array
    at: Array
    goal: Array
    size: int
    limit: int
    hindsight: bool = False


@dataclass(frozen=True)
class Outcome:
    """`experiments` is None if the goal was not reached; `failure` is a solver's message."""

    experiments: int | None
    cost: float
    failure: str = ""


def run_trials(
    trial: Trial,
    plan: Strategy | Array,
    seeds: range,
    *,
    cost: Cost | None = None,
    jobs: int | None = None,
) -> Iterator[Outcome]:
    """One campaign for each seed. A `plan` that is an array is run in order, over and over."""
    yield from spread(_campaign, [(trial, plan, seed, cost) for seed in seeds], jobs)


def _campaign(trial: Trial, plan: Strategy | Array, seed: int, cost: Cost | None) -> Outcome:
    lab, rng = trial.lab, np.random.default_rng(seed)
    batch, spent, theta = trial.initial, 0.0, None
    true, x, y = batch[:0], batch[:0], np.empty((0, len(lab.sigma)))
    while len(x) + len(batch) <= trial.limit:
        true, x, y = (
            np.vstack(pair) for pair in zip((true, x, y), lab.measure(batch, rng), strict=True)
        )
        spent += len(batch) if cost is None else float(np.sum(cost(batch)))
        if np.all(lab.precision(true, trial.at) <= trial.goal):
            return Outcome(len(x), spent)
        if not isinstance(plan, Strategy):
            batch = plan.take(
                len(x) - len(trial.initial) + np.arange(trial.size), axis=0, mode="wrap"
            )
            continue
        try:
            with warnings.catch_warnings():
                warnings.simplefilter(
                    "ignore", RuntimeWarning
                )  # a lab would carry on with a poor fit too
                theta, batch = _refit_and_design(trial, plan, x, y, theta, seed)
        except (ConvergenceError, InputError) as error:
            return Outcome(None, spent, str(error))
    return Outcome(None, spent)


def _refit_and_design(
    trial: Trial, strategy: Strategy, x: Array, y: Array, last: Array | None, seed: int
) -> tuple[Array, Array]:
    lab = trial.lab
    errors: dict[str, Any] = {"sigma": lab.sigma, "sigma_x": lab.sigma_x}
    if trial.hindsight:
        theta = lab.theta
    else:
        theta = fit(lab.model, x, y, **errors, start=last, starts=STARTS, seed=seed + len(x)).theta
    return theta, next_batch(
        lab.model, theta, lab.candidates, **errors, previous=x, **strategy.batch_settings()
    ).points


def median_and_range(values: Iterable[float | None]) -> tuple[float, float, float]:
    """None stands for a campaign that fell short, and counts as inf."""
    numbers = [np.inf if value is None else value for value in values]
    return statistics.median(numbers), min(numbers), max(numbers)
