"""Exact designs by exchange: swap one run at a time for the candidate that helps most."""

from dataclasses import replace

import numpy as np

from .arrays import Array, Indices
from .criteria import Update, WorstCase
from .problem import Problem, inverse_roots
from .weights import Relaxation

EFFORT = 100_000
SIDE_BY_SIDE = 16  # restarts that share their array operations
POOL = 150  # a larger set of candidates is cut down to about twice this many
LARGEST_ROOT = 1e3  # beyond this M is nearly singular, and an update would cancel its own digits


class Exchange:
    """Searches among `pool` for `size` runs that cost no more than 1 together."""

    def __init__(self, problem: Problem, pool: Indices, size: int, *, replicates: bool) -> None:
        self.prior, self.criterion, self.replicates = problem.prior, problem.criterion, replicates
        self.matrices, self.cost = problem.matrices(pool) / size, problem.cost[pool]
        self.F = np.ascontiguousarray(problem.F[:, pool].transpose(2, 0, 3, 1)) / np.sqrt(size)

    def root(self, runs: Indices) -> Array:
        return inverse_roots(self.prior + self.matrices[runs].sum(axis=-4))

    def values(self, others: Indices, *, smooth: bool) -> Array:
        """Ψ of each row of `others` together with each candidate of the pool."""
        R = self.root(others)
        update = Update.of(R, self.F) if np.abs(R).max() < LARGEST_ROOT else None
        if update and (values := self.criterion.updated(update, smooth=smooth)) is not None:
            return values
        measure = self.criterion.smooth if smooth else self.criterion.value
        bases = self.prior + self.matrices[others].sum(axis=1)
        return np.array([measure(inverse_roots(base + self.matrices)) for base in bases])

    def descend(self, designs: Indices, *, smooth: bool = False) -> Indices:
        """Exchange in every row, side by side, until no single swap helps."""
        designs, size = designs.copy(), designs.shape[1]
        doubtful, place = np.ones(designs.shape, bool), np.zeros(len(designs), np.intp)
        while len(busy := np.flatnonzero(doubtful.any(axis=1))):
            # Each design turns to its next run that might still be improved.
            rows, order = np.arange(len(busy)), (place[busy, None] + np.arange(size)) % size
            i = order[rows, doubtful[busy[:, None], order].argmax(axis=1)]
            others = designs[busy[:, None], (i[:, None] + np.arange(1, size)) % size]
            values = self.values(others, smooth=smooth)
            if self.cost.any():
                values[self.cost + self.cost[others].sum(axis=1, keepdims=True) > 1 + 1e-9] = np.inf
            if not self.replicates:
                values[rows[:, None], others] = np.inf
            best, least = values.argmin(axis=1), values.min(axis=1)
            better = least + 1e-6 * self.criterion.unit(least) < values[rows, designs[busy, i]]
            designs[busy[better], i[better]], doubtful[busy[better]] = best[better], True
            doubtful[busy] &= designs[busy] != designs[busy, i][:, None]
            place[busy] = i + 1
        return designs

    def affordable(self, designs: Indices) -> Indices:
        """With the cheapest candidate in place of as many runs as the cost requires."""
        designs = designs.copy()
        for i in range(designs.shape[1] if self.cost.any() else 0):
            designs[self.cost[designs].sum(axis=1) > 1 + 1e-9, i] = self.cost.argmin()
        return designs


def exchange_runs(problem: Problem, relaxed: Relaxation, size: int, seed: int) -> Indices:
    """The best runs found from the rounded relaxation and from random changes to the best yet."""
    rng, pool = np.random.default_rng(seed), _promising(problem, relaxed)
    support = np.searchsorted(pool, relaxed.support)
    search, full = Exchange(problem, pool, size, replicates=True), problem.criterion
    best = support[np.searchsorted(np.cumsum(relaxed.weights), (np.arange(size) + 0.5) / size)]
    least, watched = np.inf, np.empty(0, np.intp)

    # Larger problems get fewer restarts, since each costs about size · parameters².
    restarts = (
        min(max(size**2, SIDE_BY_SIDE - 1), 150, EFFORT // (size * problem.F.shape[-1] ** 2)) + 1
    )
    for done in range(0, restarts, SIDE_BY_SIDE):
        designs = _changed(best, support, min(SIDE_BY_SIDE, restarts - done), rng)
        designs[0] = designs[0] if done else best
        designs = search.affordable(designs)
        if isinstance(full, WorstCase):
            # The swaps watch only the predictions that have been the worst in some design. They
            # follow a smoothed maximum first, since single swaps get caught in its corners.
            seen = designs if done else np.vstack([designs, _changed(best, support, 30, rng, 2)])
            watched = np.union1d(watched, full.worst(search.root(seen)))
            tau = rng.uniform(0.005, 0.04) * relaxed.value
            search.criterion = replace(full, K=full.K[:, watched], tau=tau)
            designs = np.vstack([search.descend(designs, smooth=True), designs[: 0 if done else 8]])
            designs = np.unique(np.sort(designs), axis=0)
        R = search.root(designs := search.descend(designs))
        while isinstance(full, WorstCase) and len(new := np.setdiff1d(full.worst(R), watched)):
            search.criterion = replace(full, K=full.K[:, watched := np.r_[watched, new]])
            R = search.root(designs := search.descend(designs))
        if (values := full.value(R)).min() < least:
            best, least = designs[values.argmin()], values.min()
        if full.efficiency(least, relaxed.bound) > 0.9999:
            break
    return np.sort(pool[best])


def _changed(
    runs: Indices, support: Indices, count: int, rng: np.random.Generator, most: int = 6
) -> Indices:
    """Copies of a design, each with a few runs replaced by points of the relaxation's support."""
    designs = rng.permuted(np.tile(runs, (count, 1)), axis=1)
    replaced = np.arange(len(runs)) < rng.integers(2, most + 1, (count, 1))
    return rng.permuted(np.where(replaced, rng.choice(support, designs.shape), designs), axis=1)


def _promising(problem: Problem, relaxed: Relaxation) -> Indices:
    """The most sensitive candidates, and an even spread, since those crowd around the support."""
    gains = problem.gains(problem.root(relaxed.support, relaxed.weights))
    spread = np.linspace(0, len(gains) - 1, POOL).astype(np.intp)
    cheapest = problem.cost.argmin()
    return np.unique(np.r_[relaxed.support, np.argsort(-gains)[:POOL], spread, cheapest])
