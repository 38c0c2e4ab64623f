"""Design criteria Ψ(M), with the derivatives that the weight optimisation needs.

Everything is in a whitened basis θ = T φ, where M is well conditioned. A criterion carries T
along, so its values are those of the model's own parameters. It receives R with M⁻¹ = RRᵀ.

Derivatives are taken in the frame where M is the identity. There a change E of M gives

    Ψ(I + E) ≈ Ψ(I) - tr(B E) + ½ H[E, E],

and `expand` returns B and the matrix of H over the given changes S₁, S₂, ...
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np

from .arrays import Array
from .errors import InputError
from .information import square_root

LEAST_POWER = 0.02  # below this Φp overflows, and its designs are those of D anyway


class Criterion(ABC):
    """The defaults suit a smooth criterion that scales like M⁻¹."""

    round_off = 1e-9  # a gap below this share of the value may be the best that doubles can show

    @abstractmethod
    def value(self, R: Array) -> Any:
        """Ψ, for one R or a stack of them."""

    @abstractmethod
    def expand(self, R: Array, S: Array) -> tuple[Array, Array]:
        """B and H."""

    def smooth(self, R: Array) -> Any:
        """The function that `expand` differentiates."""
        return self.value(R)

    def slack(self, R: Array) -> float:
        """How much smoothing adds to the optimality gap."""
        return 0.0

    def sharpened(self) -> "Criterion":
        return self

    def efficiency(self, value: float, best: float) -> float:
        """The share of the experiments with which a design of value `best` would do as well."""
        return max(best, 0) / value

    def unit(self, value: float) -> float:
        """The change in Ψ that counts as large."""
        return value


@dataclass(frozen=True)
class Determinant(Criterion):
    """D: ln det M⁻¹."""

    size: int
    offset: float

    def value(self, R: Array) -> Any:
        return self.offset + 2 * np.log(np.einsum("...ii->...i", R)).sum(axis=-1)  # R is triangular

    def expand(self, R: Array, S: Array) -> tuple[Array, Array]:
        return np.eye(self.size), _traces(S, S)

    def efficiency(self, value: float, best: float) -> float:
        return float(np.exp((best - value) / self.size))

    def unit(self, value: float) -> float:
        return 1.0


@dataclass(frozen=True)
class Linear(Criterion):
    """A and I: tr(K M⁻¹ Kᵀ)."""

    K: Array

    def value(self, R: Array) -> Any:
        return np.square(self.K @ R).sum(axis=(-2, -1))

    def expand(self, R: Array, S: Array) -> tuple[Array, Array]:
        B = (self.K @ R).T @ (self.K @ R)
        return B, 2 * _traces(B @ S, S)


@dataclass(frozen=True)
class Power(Criterion):
    """Φp: (tr M⁻ᵖ)^(1/p), the p-norm of the covariance's eigenvalues."""

    T: Array
    p: float

    def value(self, R: Array) -> Any:
        variances = np.linalg.svd(self.T @ R, compute_uv=False) ** 2
        return variances[..., 0] * np.sum((variances / variances[..., :1]) ** self.p, axis=-1) ** (
            1 / self.p
        )

    def expand(self, R: Array, S: Array) -> tuple[Array, Array]:
        _, deviations, V = np.linalg.svd(self.T @ R)
        value, p = self.value(R), self.p
        a = deviations**2 / value
        B, E = value * (V.T * a**p) @ V, V @ S @ V.T
        # The second derivative of a matrix function holds divided differences (Daleckii-Krein).
        b = a[:, None]
        with np.errstate(all="ignore"):
            divided = np.where(
                np.isclose(a, b, 1e-6, 0), (p - 1) * a**p, (a**p * b - b**p * a) / (a - b)
            )
        slope = np.einsum("kii,i->k", E, a**p)
        return B, 2 * _traces(B @ S, S) + value * (
            _traces(E * divided, E) - (p - 1) * np.outer(slope, slope)
        )


@dataclass(frozen=True)
class WorstCase(Criterion):
    """G: the largest of the variances vₐ = kₐᵀ M⁻¹ kₐ.

    It has corners, so the solver works on τ ln Σ exp(vₐ/τ) for ever smaller τ. The gap stays
    proven: with μ the softmax weights, Σ μₐvₐ is convex and nowhere above the maximum.
    """

    K: Array
    tau: float
    round_off = 1e-6

    def value(self, R: Array) -> Any:
        return self._variances(R).max(axis=-1)

    def smooth(self, R: Array) -> Any:
        v = self._variances(R)
        top = v.max(axis=-1)
        return top + self.tau * np.log(self._excess(v).sum(axis=-1))

    def slack(self, R: Array) -> float:
        v = self._variances(R)
        return float(v.max() - np.average(v, weights=self._excess(v)))

    def worst(self, R: Array) -> int:
        return int(self._variances(R).argmax())

    def sharpened(self) -> "WorstCase":
        return replace(self, tau=self.tau / 4)

    def expand(self, R: Array, S: Array) -> tuple[Array, Array]:
        mu = self._excess(self._variances(R))
        k, mu = self.K[mu > 1e-17] @ R, mu[mu > 1e-17] / mu.sum()
        B = (k.T * mu) @ k
        slopes = np.einsum("sap,ap->sa", k @ S, k)
        slopes -= (slopes @ mu)[:, None]
        return B, 2 * _traces(B @ S, S) + (slopes * mu) @ slopes.T / self.tau

    def _variances(self, R: Array) -> Array:
        if R.ndim == 2:
            return np.asarray(np.square(self.K @ R).sum(axis=1))
        products = (self.K[:, :, None] * self.K[:, None, :]).reshape(len(self.K), -1)
        return np.asarray((R @ R.swapaxes(1, 2)).reshape(len(R), -1) @ products.T)

    def _excess(self, v: Array) -> Array:
        return np.asarray(np.exp(np.maximum((v - v.max(axis=-1, keepdims=True)) / self.tau, -60)))


def make_criterion(name: str | float, T: Array, predictions: Array | None) -> Criterion:
    """`predictions` holds the gradients of the scaled predictions, which I and G need."""
    check_criterion(name)
    if name in ("D", 0):
        return Determinant(len(T), 2 * float(np.linalg.slogdet(T)[1]))
    if name in ("A", 1):
        return Linear(T)
    if predictions is not None:
        K = predictions @ T
        if name == "I":
            return Linear(square_root(K) / np.sqrt(len(K)))
        return WorstCase(K[K.any(axis=1)], tau=0.05 * np.square(K).sum(axis=1).max())
    return Power(T, float(name))


def check_criterion(name: object) -> None:
    if isinstance(name, str) and name in ("D", "A", "I", "G"):
        return
    if not isinstance(name, Real) or not (name == 0 or LEAST_POWER <= float(name) < np.inf):
        raise InputError(
            f"criterion must be 'D', 'A', 'I', 'G' or a finite number p ≥ {LEAST_POWER} for Φp, "
            f"not {name!r}"
        )


def _traces(A: Array, S: Array) -> Array:
    """The matrix of tr(Aᵢ Sⱼ), for symmetric Sⱼ."""
    return np.asarray(np.einsum("iab,jab->ij", A, S))
