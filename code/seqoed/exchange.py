"""Exact designs by exchange: swap one run at a time for the candidate that helps most."""

import numpy as np

from .arrays import Array, Indices
from .criteria import WorstCase
from .problem import Problem, inverse_roots
from .weights import Relaxation

EFFORT = 100_000
POOL = 150  # a larger set of candidates is cut down to about twice this many


class Exchange:
    """Searches among `pool` for `size` runs that cost no more than 1 together."""

    def __init__(
        self, problem: Problem, pool: Indices, size: int, cost: Array, *, replicates: bool
    ) -> None:
        self.prior, self.criterion, self.replicates = problem.prior, problem.criterion, replicates
        self.matrices, self.cost = problem.matrices(pool) / size, cost[pool]

    def root(self, runs: Indices) -> Array:
        return inverse_roots(self.prior + self.matrices[runs].sum(axis=-3))

    def descend(self, runs: Indices, *, smooth: bool = False) -> Indices:
        """Exchange until no single swap helps."""
        measure = self.criterion.smooth if smooth else self.criterion.value
        runs, settled, i = runs.copy(), set[int](), 0
        while not settled.issuperset(runs.tolist()):
            if runs[i] not in settled:
                others = np.delete(runs, i)
                values = measure(
                    inverse_roots(self.prior + self.matrices[others].sum(axis=0) + self.matrices)
                )
                values[self.cost + self.cost[others].sum() > 1 + 1e-9] = np.inf
                if not self.replicates:
                    values[others] = np.inf
                best = values.argmin()
                if values[best] + 1e-7 * self.criterion.unit(values[best]) < values[runs[i]]:
                    runs[i], settled = best, set()
                settled.add(int(runs[i]))
            i = (i + 1) % len(runs)
        return runs

    def affordable(self, runs: Indices) -> Indices:
        """`runs`, with the cheapest candidate in place of as many as the cost requires."""
        runs = runs.copy()
        for i in range(len(runs)):
            if self.cost[runs].sum() > 1 + 1e-9:
                runs[i] = self.cost.argmin()
        return runs


def exchange_runs(
    problem: Problem, relaxed: Relaxation, size: int, cost: Array, seed: int
) -> Indices:
    """The best runs found from the rounded relaxation and from random changes to the best yet."""
    rng, pool = np.random.default_rng(seed), _promising(problem, relaxed, cost)
    support = np.searchsorted(pool, relaxed.support)
    search = Exchange(problem, pool, size, cost, replicates=True)
    best = start = support[
        np.searchsorted(np.cumsum(relaxed.weights), (np.arange(size) + 0.5) / size)
    ]

    # For G the swaps watch only the predictions that have been the worst in some design, and they
    # follow a smoothed maximum first, since single swaps get caught in its corners.
    full, watched = problem.criterion, set[int]()
    if isinstance(full, WorstCase):
        trials = rng.permuted(np.tile(start, (60, 1)), axis=1)
        trials[:, :2] = rng.choice(support, trials[:, :2].shape)
        watched = {full.worst(search.root(runs)) for runs in [start, *trials]}

    least = np.inf
    # Larger problems get fewer restarts, since each costs about size · parameters².
    for _ in range(min(size**2, 150, EFFORT // (size * len(problem.prior) ** 2)) + 1):
        runs = search.affordable(start)
        if isinstance(full, WorstCase):
            search.criterion = WorstCase(
                full.K[sorted(watched)], rng.uniform(0.005, 0.04) * relaxed.value
            )
            runs = search.descend(runs, smooth=True)
        runs = search.descend(runs)
        if isinstance(full, WorstCase):
            watched.add(full.worst(search.root(runs)))
        if (value := full.value(search.root(runs))) < least:
            best, least = runs, value
        if full.efficiency(least, relaxed.bound) > 0.9999:
            break
        start = rng.permutation(best)
        changed = min(size, int(rng.integers(2, 7)))
        start[:changed] = rng.choice(support, changed)
        start = rng.permutation(start)
    return np.sort(pool[best])


def _promising(problem: Problem, relaxed: Relaxation, cost: Array) -> Indices:
    """The most sensitive candidates, and an even spread, since those crowd around the support."""
    gains = problem.gains(problem.root(relaxed.support, relaxed.weights))
    spread = np.linspace(0, len(gains) - 1, POOL).astype(np.intp)
    return np.unique(np.r_[relaxed.support, np.argsort(-gains)[:POOL], spread, cost.argmin()])
