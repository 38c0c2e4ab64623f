"""Algorithm 3: measure, fit, design the next batch, and repeat until a rule says to stop."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Array, as_floats, as_results, as_rows, check_count
from .batch import check_settings, next_batch
from .constraints import Cost, Feasible
from .errors import ConvergenceError, InputError
from .estimation import Fit, fit
from .factorial import distances
from .goal import error_scale, worst_uncertainty
from .model import Model
from .noise import covariances
from .problem import earlier_jacobians, targets


@dataclass(frozen=True)
class Strategy:
    """The settings of a campaign. The defaults are the paper's.

    `budget` limits the number of experiments. Without a `target`, the campaign also stops when a
    whole batch lies within `delta` of earlier points. With one, replicates are progress, and it
    stops when σ_lin meets the target at every point of `at`. The rest goes to `next_batch`.
    """

    size: int = 3
    budget: int = 27
    delta: float = 0.1
    criterion: str | float = "D"
    selection: str = "sieve"
    alpha: float = 0.5
    eps: float = 5e-5
    min_weight: float = 0.95
    at: ArrayLike | None = None
    target: ArrayLike | None = None
    feasible: Feasible | None = None
    cost: Cost | None = None
    max_cost: float | None = None

    def __post_init__(self) -> None:
        check_count(self.budget, "budget")
        check_settings(self.size, self.criterion, self.selection, self.eps, self.min_weight)
        if not isinstance(self.delta, int | float) or not 0 <= self.delta < np.inf:
            raise InputError(f"delta must be 0 or more, not {self.delta!r}")

    def batch_settings(self) -> dict[str, Any]:
        return {
            name: value for name, value in vars(self).items() if name not in ("budget", "delta")
        }


@dataclass(frozen=True)
class Step:
    """`stop` is None, "budget", "progress" or "goal". `batch` is the proposal it judged."""

    fit: Fit
    batch: Array
    stop: str | None


@dataclass(frozen=True)
class Campaign:
    """Every experiment as it was realised, and the step that followed each batch."""

    x: Array
    y: Array
    steps: tuple[Step, ...]


def run_campaign(
    model: Model,
    measure: Callable[[Array], Any],
    initial: ArrayLike,
    candidates: ArrayLike,
    *,
    sigma: ArrayLike,
    strategy: Strategy | None = None,
    sigma_x: ArrayLike | None = None,
    seed: int = 0,
) -> Campaign:
    """The whole loop. `measure(points)` returns y, or the tuple (realised points, y)."""
    batch = as_rows(initial, model.inputs, "initial")
    x, y, steps = batch[:0], np.empty((0, len(model.outputs))), list[Step]()
    while not steps or steps[-1].stop is None:
        result = measure(batch)
        realised, values = result if isinstance(result, tuple) else (batch, result)
        x = np.vstack([x, as_rows(realised, model.inputs, "the x from measure")])
        values, measured = as_results(values, model.outputs, len(x) - len(y))
        y = np.ma.vstack([y, np.ma.masked_array(values, ~measured)])
        steps.append(
            next_step(
                model, x, y, candidates, sigma=sigma, strategy=strategy, sigma_x=sigma_x, seed=seed
            )
        )
        batch = steps[-1].batch
    return Campaign(x, y if np.ma.is_masked(y) else np.asarray(y), tuple(steps))


def next_step(
    model: Model,
    x: ArrayLike,
    y: ArrayLike,
    candidates: ArrayLike,
    *,
    sigma: ArrayLike,
    strategy: Strategy | None = None,
    planned: ArrayLike | None = None,
    sigma_x: ArrayLike | None = None,
    seed: int = 0,
) -> Step:
    """One round of the loop. `planned` experiments count for the design, and not for the fit."""
    estimate = fit(model, x, y, sigma=sigma, sigma_x=sigma_x, seed=seed)
    if not estimate.converged:
        raise ConvergenceError("the fit did not converge, so no batch was designed around it")
    design = as_rows(x, model.inputs, "x")
    if planned is not None and as_floats(planned, "planned").size:
        design = np.vstack([design, as_rows(planned, model.inputs, "planned")])
    previous_sigma = covariances(model, sigma, 1).repeat(len(design), axis=0)
    i, j = np.nonzero(np.isnan(estimate.residuals))
    previous_sigma[i, j, j] = np.inf
    candidates = as_rows(candidates, model.inputs, "candidates")
    batch, stop = propose(
        model, estimate.theta, design, candidates, strategy or Strategy(),
        sigma=sigma, sigma_x=sigma_x, previous_sigma=previous_sigma, scale=error_scale(estimate),
    )  # fmt: skip
    return Step(estimate, batch, stop)


def propose(
    model: Model,
    theta: Array,
    design: Array,
    candidates: Array,
    strategy: Strategy,
    *,
    sigma: ArrayLike,
    sigma_x: ArrayLike | None,
    previous_sigma: ArrayLike,
    scale: float,
) -> tuple[Array, str | None]:
    """Step 3: the next batch, and the reason not to run it. `scale` enlarges the stated errors."""
    if strategy.target is not None:
        F = earlier_jacobians(model, theta, design, previous_sigma, sigma_x)
        reached = worst_uncertainty(
            model, theta, F, candidates if strategy.at is None else strategy.at
        )
        if np.all(scale * reached <= targets(model, sigma, strategy.target)):
            return design[:0], "goal"
    batch = next_batch(
        model, theta, candidates, previous=design,
        sigma=sigma, sigma_x=sigma_x, previous_sigma=previous_sigma, **strategy.batch_settings(),
    ).points  # fmt: skip
    if len(design) + len(batch) > strategy.budget:
        return batch, "budget"
    if strategy.target is None and np.all(distances(batch, design, candidates) < strategy.delta):
        return batch, "progress"
    return batch, None
