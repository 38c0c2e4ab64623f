"""The lowest minimum in a box, from rounds of random starts.

Every start takes a short descent, and the most promising ends a full one. Another round follows
for as long as the search turns up better minima, or has reached its best one too rarely.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .arrays import Array, check_count
from .descent import Minimum, descend
from .least_squares import minimize
from .model import Model
from .residuals import Residuals, on_log_scale

DRAWS_PER_START = 16
FINALISTS = 3
ROUNDS = 12
CONFIRMED = 4  # starts that must reach the best minimum
SAME = 1e-3  # relative difference in SSE within which two short descents count as one minimum


@dataclass(frozen=True)
class Search:
    """`starts` random points a round, besides the rows of `known`."""

    known: Array
    starts: int
    rng: np.random.Generator
    rounds: int = ROUNDS

    @classmethod
    def of(cls, model: Model, known: Sequence[Array], starts: int, seed: int) -> "Search":
        check_count(seed, "seed", least=0)
        rows = np.reshape(known, (-1, len(model.parameters)))
        return cls(rows, starts, np.random.default_rng(seed))

    def from_(self, theta: Array, *, widely: bool) -> "Search":
        """After the problem has changed a little: from its last minimum, and perhaps at random."""
        return replace(self, known=theta[None], starts=self.starts if widely else 0)


@dataclass(frozen=True)
class Found:
    """Of `starts` in all, `reached` came to the `best` minimum. `ends` has them all, best first."""

    best: Minimum
    starts: int
    reached: int
    ends: Array


def global_minimum(residuals: Residuals, search: Search) -> Found:
    if not search.starts:
        return Found(descend(residuals, search.known[0], near=False), 1, 1, search.known)
    best, ends, sse, known = None, search.known[:0], np.empty(0), search.known
    for _ in range(search.rounds):
        starts = np.vstack([known, random_starts(residuals, search.starts, search.rng)])
        found, new_ends, new_sse = _round(residuals, starts)
        ends, sse, known = np.vstack([ends, new_ends]), np.r_[sse, new_sse], known[:0]
        improved = best is not None and _level(residuals, found.sse) < best.sse
        best = found if best is None or _rank(found) < _rank(best) else best
        reached = int(np.sum(sse <= _level(residuals, best.sse))) if best.sse < np.inf else 0
        if reached >= CONFIRMED and not improved:
            break
    assert best is not None
    return Found(best, len(sse), reached, ends[np.argsort(sse)])


def _round(residuals: Residuals, starts: Array) -> tuple[Minimum, Array, Array]:
    """The best minimum, and where each start ended, with its SSE."""
    rough = minimize(residuals, residuals.target, starts, tolerance=1e-6, iterations=40)
    ends, sse, finals = rough.theta, rough.sse, list[Minimum]()
    for k in np.argsort(sse)[:FINALISTS]:
        if not finals or abs(sse[k] - finals[-1].sse) > 1e-5 * sse[k] or not finals[-1].converged:
            finals.append(descend(residuals, ends[k], near=True))
            ends[k], sse[k] = finals[-1].theta, finals[-1].sse
    return min(finals, key=_rank), ends, sse


def _rank(minimum: Minimum) -> float:
    return minimum.sse * (1 if minimum.converged else 1 + 1e-9)


def _level(residuals: Residuals, sse: float) -> float:
    """The highest SSE that counts as the same minimum, which for an exact fit is round-off."""
    return (1 + SAME) * sse + 1e-16 * float(residuals.target @ residuals.target)


def random_starts(residuals: Residuals, count: int, rng: np.random.Generator) -> Array:
    """Each start is the best of a few random draws from the box.

    Boxes tend to be far wider than the answer. So where one holds zero, two starts in three shrink
    towards it by up to four decades: all parameters by one factor, or each by its own.
    """
    (lower, upper), log = residuals.box, on_log_scale(residuals.box)
    uniform = rng.random((count, DRAWS_PER_START, len(lower)))
    shrink = 1e-4 ** rng.random(uniform.shape)
    shrink[0::3], shrink[2::3] = shrink[0::3, :, :1], 1
    draws = (lower + uniform * (upper - lower)) * np.where((lower <= 0) & (upper >= 0), shrink, 1)
    decades = lower[log] * (upper[log] / lower[log]) ** uniform[..., log]
    draws[..., log] = np.where(np.arange(count)[:, None, None] % 3 < 2, decades, draws[..., log])
    sse = residuals.gram(draws.reshape(-1, len(lower)), residuals.target)[-1, -1]
    return np.asarray(draws[np.arange(count), sse.reshape(count, -1).argmin(axis=1)])
