"""Algorithm 2: from a weighted design to a batch of experiments that a lab can run."""

import itertools
import math
import warnings
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Array, Indices, as_rows, check_count, check_positive
from .constraints import Cost, Feasible, cost_shares, feasible_mask, relax_within_cost, with_idle
from .criteria import check_criterion
from .errors import InputError
from .exchange import Exchange, exchange_runs
from .information import pseudo_whitening, weighted_jacobians
from .model import Model
from .problem import Problem, design_problem, earlier_jacobians, two_stage
from .weights import Relaxation

MOST_SUBSETS = 20_000


@dataclass(frozen=True)
class Batch:
    """`value` is Ψ with this batch, and `efficiency` a proven lower bound against any other batch.

    `exhaustive` says whether every subset of the sieved points was tried; an exchange never is.
    """

    points: Array
    value: float
    efficiency: float
    exhaustive: bool


def next_batch(
    model: Model,
    theta: ArrayLike,
    candidates: ArrayLike,
    *,
    sigma: ArrayLike,
    size: int = 3,
    previous: ArrayLike | None = None,
    criterion: str | float = "D",
    selection: str = "sieve",
    alpha: float = 0.5,
    eps: float = 5e-5,
    min_weight: float = 0.95,
    at: ArrayLike | None = None,
    target: ArrayLike | None = None,
    feasible: Feasible | None = None,
    cost: Cost | None = None,
    max_cost: float | None = None,
    sigma_x: ArrayLike | None = None,
    previous_sigma: ArrayLike | None = None,
    seed: int = 0,
) -> Batch:
    """The experiments to run next.

    "sieve" is the paper's selection: at most `size` distinct points of the two-stage design.
    "exchange" picks exactly `size` runs, replicates allowed, for Ψ of all the runs together.
    Only candidates where `feasible(x, predictions)` holds are used. With `cost(x)` and
    `max_cost`, either selection returns fewer runs where that makes better use of the money.
    """
    everywhere = as_rows(candidates, model.inputs, "candidates")
    check_settings(size, criterion, selection, eps, min_weight)
    check_count(seed, "seed", least=0)
    candidates = everywhere[feasible_mask(model, theta, everywhere, feasible)]
    shares = cost_shares(candidates, cost, max_cost)
    candidates, shares = candidates[shares <= 1], shares[shares <= 1]
    size = min(size, int((1 + 1e-9) / max(shares.min(), 1 / size)))  # no more can be paid for
    earlier = earlier_jacobians(
        model, theta, previous, sigma if previous_sigma is None else previous_sigma, sigma_x
    )
    prior, share = two_stage(earlier, alpha) if selection == "sieve" else (earlier, size)
    problem = design_problem(
        model, theta, candidates, sigma=sigma, sigma_x=sigma_x, criterion=criterion,
        at=everywhere if at is None else at, target=target, previous=prior, share=share,
    )  # fmt: skip
    problem, shares = with_idle(problem, shares, size)

    relaxed = relax_within_cost(problem, shares * size, eps)
    if selection == "sieve":
        runs, exhaustive = best_subset(problem, sieve(problem, relaxed, min_weight), size, shares)
    else:
        runs, exhaustive = exchange_runs(problem, relaxed, size, shares, seed), False

    value = float(problem.criterion.value(problem.root(runs, np.full(len(runs), 1 / len(runs)))))
    points = candidates[runs[runs < len(candidates)]]
    if not _identifies(model, earlier, weighted_jacobians(model, theta, points, sigma, sigma_x)):
        value = np.inf
    return Batch(
        points,
        value,
        min(1.0, float(problem.criterion.efficiency(value, relaxed.bound))),
        exhaustive,
    )


def sieve(problem: Problem, design: Relaxation, min_weight: float) -> Indices:
    """The fewest points that hold `min_weight` together, heaviest first.

    A light point stays too if M is singular without it. Idle runs have no part in this.
    """
    order = np.argsort(-design.weights.round(9), kind="stable")
    order = order[problem.F[design.support[order]].any(axis=(1, 2))]
    points, weights = design.support[order], design.weights[order]
    count = int(np.searchsorted(np.cumsum(weights), (min_weight - 1e-12) * weights.sum())) + 1
    while count < len(points) and problem.is_singular(points[:count]):
        count += 1
    return points[:count]


def best_subset(problem: Problem, points: Indices, size: int, cost: Array) -> tuple[Indices, bool]:
    """The best `size` of the points, equally weighted, and whether all subsets were listed."""
    if cost.any():  # the idle runs fill up what the money cannot buy
        points = np.r_[points, np.arange(len(cost) - size, len(cost))]
    if len(points) <= size:
        return np.sort(points), True
    search = Exchange(problem, points, size, cost, replicates=False)
    if (count := math.comb(len(points), size)) > MOST_SUBSETS:
        warnings.warn(
            f"{count:,} subsets are too many to list; an exchange search chose the batch",
            RuntimeWarning,
            stacklevel=3,
        )
        rng = np.random.default_rng(0)
        starts = [np.arange(size), *(rng.permutation(len(points))[:size] for _ in range(20))]
        starts = [start for start in starts if search.cost[start].sum() <= 1]
        subsets = np.array([search.descend(s) for s in starts or [np.argsort(search.cost)[:size]]])
    else:
        subsets = np.array(list(itertools.combinations(range(len(points)), size)))
        subsets = subsets[search.cost[subsets].sum(axis=1) <= 1 + 1e-9]
    values = [
        problem.criterion.value(search.root(part))
        for part in np.array_split(subsets, 1 + len(subsets) // 200)
    ]
    return np.sort(points[subsets[np.concatenate(values).argmin()]]), count <= MOST_SUBSETS


def check_settings(
    size: int, criterion: str | float, selection: str, eps: float, min_weight: float
) -> None:
    check_criterion(criterion)
    check_count(size, "size")
    check_positive(eps, "eps")
    check_positive(min_weight, "min_weight")
    if min_weight > 1:
        raise InputError(f"min_weight must be at most 1, not {min_weight!r}")
    if selection not in ("sieve", "exchange"):
        raise InputError(f"selection must be 'sieve' or 'exchange', not {selection!r}")


def _identifies(model: Model, earlier: Array, new: Array) -> bool:
    unknown = np.array(list(model.parameters))[pseudo_whitening(np.vstack([earlier, new]))[1]]
    if len(unknown):
        message = f"a batch of {len(new)} cannot identify {', '.join(unknown)}"
        if not len(earlier):
            raise InputError(
                f"{message}; allow a larger size, give the previous experiments, or, for I and G, "
                "put more points in `at`"
            )
        warnings.warn(
            f"{message}, even with the previous experiments", RuntimeWarning, stacklevel=3
        )
    return not len(unknown)
