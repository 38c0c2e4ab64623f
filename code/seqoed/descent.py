"""One least-squares problem to full accuracy, from the singular values of its Jacobian.

`least_squares` is fast because it forms JᵀJ, which loses half the digits. Here J = U S Vᵀ is
factored instead. The damped step is then -V S (S² + λ)⁻¹ Uᵀ r for any λ, so a ladder of dampings
can be tried at once, each with a second step that follows the valley's curve. A point is a minimum
if no rung, from the Gauss-Newton step to a short one downhill, lowers the SSE.
"""

from dataclasses import dataclass

import numpy as np

from .arrays import Array, Mask
from .residuals import Coordinates, Residuals

ITERATIONS = 2000
LADDER = np.r_[1e-30, 10.0 ** np.arange(-22, 7)]  # λ, for columns of length 1
TOLERANCE = 1e-14  # on the gain, relative to the SSE


@dataclass(frozen=True)
class Minimum:
    theta: Array
    sse: float
    converged: bool


@dataclass(frozen=True)
class _Point:
    u: Array
    J: Array
    r: Array
    sse: float


@np.errstate(all="ignore")
def descend(
    residuals: Residuals, start: Array, *, near: bool, tolerance: float = TOLERANCE
) -> Minimum:
    """The minimum below `start`. Unless that is known to be `near`, the first steps are short."""
    search = _Search(residuals)
    point = search.evaluate(search.axes.inward(start[:, None]))[0]
    rung, scale, converged = 0 if near else int(np.searchsorted(LADDER, 1)), 1e-150, False
    for _ in range(ITERATIONS if np.isfinite(point.sse) else 0):
        scale = np.maximum(0.5 * scale, np.linalg.norm(point.J, axis=0))
        rungs = np.arange(max(rung - 1, 0), min(rung + 2, len(LADDER)))
        trials = search.steps(point, scale, LADDER[rungs])
        if min(trial.sse for trial in trials) >= (1 - 1e-6) * point.sse:
            rungs, trials = np.arange(len(LADDER)), search.steps(point, scale, LADDER)
        k = int(np.argmin([trial.sse for trial in trials]))
        stalled = not trials[k].sse < (1 - tolerance) * point.sse
        if trials[k].sse < point.sse:
            point, rung = trials[k], int(rungs[k % len(rungs)])
        if stalled:  # at the edge of where the model can be evaluated, that is no minimum
            converged = bool(np.isfinite(trials[-1].sse))
            break
    return Minimum(search.axes.outward(point.u[:, None])[:, 0], point.sse, converged)


class _Search:
    def __init__(self, residuals: Residuals) -> None:
        self.residuals, self.axes = residuals, Coordinates(residuals.box)

    def evaluate(self, u: Array) -> list[_Point]:
        theta = self.axes.outward(u).T
        A = self.residuals.linearize(theta)
        A[:, -1] -= self.residuals.target
        A[:, self.axes.log] *= theta[:, self.axes.log, None]
        squares = np.einsum("bpv,bpv->bp", A, A)
        sse = np.where(np.isfinite(squares).all(axis=1), squares[:, -1], np.inf)
        return [_Point(*row) for row in zip(u.T, A[:, :-1].mT, A[:, -1], sse.tolist(), strict=True)]

    def steps(self, point: _Point, scale: Array, dampings: Array) -> list[_Point]:
        """The end of each damped step, and of its correction."""
        side = 1.0 * (point.u >= self.axes.upper[:, 0]) - (point.u <= self.axes.lower[:, 0])
        free = (side * (point.r @ point.J) >= 0) & (self.axes.lower < self.axes.upper)[:, 0]
        trials = []
        while True:
            inverses = _damped_inverses(point.J, scale, free, dampings)
            moves = -inverses @ point.r
            ends = self.evaluate(self.within_box(point.u, moves))
            u = np.array([end.u for end in ends])
            curve = np.array([end.r for end in ends]) - point.r - (u - point.u) @ point.J.T
            back = (inverses @ np.nan_to_num(curve, posinf=0, neginf=0)[:, :, None])[:, :, 0]
            trials += self.evaluate(np.clip((u - back).T, self.axes.lower, self.axes.upper)) + ends
            # A parameter that the gradient frees from its bound may still be pushed against it.
            blocked = side * moves[0] > 0
            if not blocked.any():
                return trials
            free = free & ~blocked

    def within_box(self, u: Array, moves: Array) -> Array:
        """Each move as far as the first bound, since cutting it off there would leave the valley."""
        bound = np.where(moves > 0, self.axes.upper.T, self.axes.lower.T)
        room = np.where((moves != 0) & (bound != u), (bound - u) / moves, np.inf)
        share = np.minimum(room.min(axis=1, keepdims=True), 1)
        ends = np.where(room <= share, bound, u + share * moves)
        return np.asarray(np.clip(ends.T, self.axes.lower, self.axes.upper))


def _damped_inverses(J: Array, scale: Array, free: Mask, dampings: Array) -> Array:
    """(JᵀJ + λ scale²)⁻¹ Jᵀ over the free parameters, for each λ."""
    U, values, Vt = np.linalg.svd(J * (free / scale), full_matrices=False)
    filters = values / (values**2 + dampings[:, None]) * (values > 1e-15)
    return np.asarray((Vt.T * (free / scale)[:, None] * filters[:, None, :]) @ U.T)
