"""Information matrices M = Σ FᵢᵀFᵢ, with Fᵢ = Wᵢ df/dθ, handled through their square roots.

M itself can have condition number 1e16, so it is never formed in the model's parameters.
A factorisation of the stacked Fᵢ gives T with TᵀMT = I, and so M⁻¹ = TTᵀ.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Array, Mask
from .errors import InputError
from .model import Model
from .noise import weights_at

RANK_TOLERANCE = 1e-11  # on singular values, after each parameter's column is scaled to length 1
BLOCK = 4096


def weighted_jacobians(
    model: Model, theta: ArrayLike, x: Array, sigma: ArrayLike, sigma_x: ArrayLike | None = None
) -> Array:
    """The (n, outputs, parameters) matrices Fᵢ."""
    return weights_at(model, theta, x, sigma, sigma_x) @ model.jacobian(x, theta)


def square_root(F: Array) -> Array:
    """A square R with RᵀR = Σ FᵢᵀFᵢ."""
    size = F.shape[-1]
    rows, R = F.reshape(-1, size), np.zeros((size, size))
    for first in range(0, len(rows), BLOCK):
        R = np.asarray(np.linalg.qr(np.vstack([R, rows[first : first + BLOCK]]), mode="r"))
    return R


def pseudo_whitening(F: Array) -> tuple[Array, Mask]:
    """T for the directions that F determines, and which parameters have a part in the others."""
    R = square_root(F)
    scale = np.linalg.norm(R, axis=0)
    scale[scale == 0] = 1
    _, values, directions = np.linalg.svd(R / scale)
    known = values > RANK_TOLERANCE
    T = directions[known].T / values[known] / scale[:, None]
    return T, np.linalg.norm(directions[~known], axis=0) > 1e-5


def whitening(F: Array, parameters: Sequence[str], source: str) -> Array:
    """T, or an error that names the parameters which `source` leaves open."""
    T, unknown = pseudo_whitening(F)
    if unknown.any():
        raise InputError(
            f"{source} cannot identify {', '.join(np.array(parameters)[unknown])}: the information "
            "matrix is singular. Add points that differ more, or hold a parameter fixed."
        )
    return T
