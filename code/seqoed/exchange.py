"""Exact designs by exchange: swap one run at a time for the candidate that helps most."""

from dataclasses import replace

import numpy as np

from .arrays import Array, Indices
from .criteria import Update, WorstCase
from .problem import Problem, inverse_roots
from .weights import Relaxation

EFFORT = 100_000
POOL = 150  # a larger set of candidates is cut down to about twice this many
LARGEST_ROOT = 1e3  # beyond this M is nearly singular, and an update would cancel its own digits


class Exchange:
    """Searches among `pool` for `size` runs that cost no more than 1 together."""

    def __init__(self, problem: Problem, pool: Indices, size: int, *, replicates: bool) -> None:
        self.prior, self.criterion, self.replicates = problem.prior, problem.criterion, replicates
        self.matrices, self.cost = problem.matrices(pool) / size, problem.cost[pool]
        self.F = np.ascontiguousarray(problem.F[:, pool].transpose(2, 0, 3, 1)) / np.sqrt(size)
        self.updates: dict[bytes, Update] = {}  # restarts meet the same runs again and again

    def root(self, runs: Indices) -> Array:
        return inverse_roots(self.prior + self.matrices[runs].sum(axis=-4))

    def values(self, others: Indices, *, smooth: bool) -> Array:
        """Ψ of `others` together with each candidate of the pool."""
        if (key := np.sort(others).tobytes()) not in self.updates:
            if len(self.updates) * self.F.size > 2e6:
                self.updates.clear()
            if np.abs(R := self.root(others)).max() < LARGEST_ROOT:
                self.updates[key] = Update.of(R, self.F)
        update = self.updates.get(key)
        if update and (values := self.criterion.updated(update, smooth=smooth)) is not None:
            return values
        R = inverse_roots(self.prior + self.matrices[others].sum(axis=0) + self.matrices)
        return np.asarray(self.criterion.smooth(R) if smooth else self.criterion.value(R))

    def descend(self, runs: Indices, *, smooth: bool = False) -> Indices:
        """Exchange until no single swap helps."""
        chosen, settled, i = runs.tolist(), set[int](), 0
        while not settled.issuperset(chosen):
            if chosen[i] not in settled:
                others = np.array(chosen[:i] + chosen[i + 1 :], np.intp)
                values = self.values(others, smooth=smooth)
                if self.cost.any():
                    values[self.cost + self.cost[others].sum() > 1 + 1e-9] = np.inf
                if not self.replicates:
                    values[others] = np.inf
                best = int(values.argmin())
                if values[best] + 1e-7 * self.criterion.unit(values[best]) < values[chosen[i]]:
                    chosen[i], settled = best, set()
                settled.add(chosen[i])
            i = (i + 1) % len(chosen)
        return np.array(chosen)

    def affordable(self, runs: Indices) -> Indices:
        """`runs`, with the cheapest candidate in place of as many as the cost requires."""
        runs = runs.copy()
        for i in range(len(runs)):
            if self.cost[runs].sum() > 1 + 1e-9:
                runs[i] = self.cost.argmin()
        return runs


def exchange_runs(problem: Problem, relaxed: Relaxation, size: int, seed: int) -> Indices:
    """The best runs found from the rounded relaxation and from random changes to the best yet."""
    rng, pool = np.random.default_rng(seed), _promising(problem, relaxed)
    support = np.searchsorted(pool, relaxed.support)
    search = Exchange(problem, pool, size, replicates=True)
    best = start = support[
        np.searchsorted(np.cumsum(relaxed.weights), (np.arange(size) + 0.5) / size)
    ]

    # For G the swaps watch only the predictions that have been the worst in some design, and they
    # follow a smoothed maximum first, since single swaps get caught in its corners.
    full, watched = problem.criterion, set[int]()
    if isinstance(full, WorstCase):
        trials = rng.permuted(np.tile(start, (60, 1)), axis=1)
        trials[:, :2] = rng.choice(support, trials[:, :2].shape)
        for part in np.array_split(np.vstack([start, trials]), 1 + full.K.size // 50_000):
            watched.update(full.worst(search.root(part)).ravel().tolist())

    least = np.inf
    # Larger problems get fewer restarts, since each costs about size · parameters².
    for _ in range(min(size**2, 150, EFFORT // (size * problem.F.shape[-1] ** 2)) + 1):
        runs = search.affordable(start)
        if isinstance(full, WorstCase):
            tau = rng.uniform(0.005, 0.04) * relaxed.value
            search.criterion = replace(full, K=full.K[:, sorted(watched)], tau=tau)
            runs = search.descend(runs, smooth=True)
        R = search.root(runs := search.descend(runs))
        if isinstance(full, WorstCase):
            watched.update(full.worst(R).tolist())
        if (value := full.value(R)) < least:
            best, least = runs, value
        if full.efficiency(least, relaxed.bound) > 0.9999:
            break
        start = rng.permutation(best)
        changed = min(size, int(rng.integers(2, 7)))
        start[:changed] = rng.choice(support, changed)
        start = rng.permutation(start)
    return np.sort(pool[best])


def _promising(problem: Problem, relaxed: Relaxation) -> Indices:
    """The most sensitive candidates, and an even spread, since those crowd around the support."""
    gains = problem.gains(problem.root(relaxed.support, relaxed.weights))
    spread = np.linspace(0, len(gains) - 1, POOL).astype(np.intp)
    cheapest = problem.cost.argmin()
    return np.unique(np.r_[relaxed.support, np.argsort(-gains)[:POOL], spread, cheapest])
