"""Design criteria Ψ(M), with the derivatives that the weight optimisation needs.

Everything is in a whitened basis θ = T φ, where M is well conditioned. A criterion carries T
along, so its values are those of the model's own parameters. It receives R with M⁻¹ = RRᵀ, as
(samples, p, p), and gives the mean over the samples, which is as convex as each of them.

Derivatives are taken in the frame where M is the identity. There a change E of M gives

    Ψ(I + E) ≈ Ψ(I) - tr(B E) + ½ H[E, E],

and `expand` returns B and the matrix of H over the given changes S₁, S₂, ...

One more run changes M⁻¹ to R (I - ZᵀZ) Rᵀ, where Z has a row for each output. `updated` gives Ψ
from that, for many runs at once and without a factorisation of each M.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np

from .arrays import Array, Indices
from .errors import InputError
from .information import square_root

LEAST_POWER = 0.02  # below this Φp overflows, and its designs are those of D anyway


@dataclass(frozen=True)
class Update:
    """Z as (outputs, samples, p, runs), and each run's factor on det M as (samples, runs)."""

    R: Array
    Z: Array
    growth: Array

    @classmethod
    def of(cls, R: Array, F: Array) -> "Update":
        """For runs whose Fᵀ is laid out like Z. The outputs are added one after another."""
        Z, growth = R.mT @ F, np.ones(())
        for j, z in enumerate(Z):
            pivot = 1 + np.einsum("spn,spn->sn", z, z)
            if j:
                along = np.einsum("jspn,spn->jsn", Z[:j], z)
                pivot -= np.einsum("jsn,jsn->sn", along, along)
                z -= np.einsum("jspn,jsn->spn", Z[:j], along)
            z /= np.sqrt(pivot)[:, None]
            growth = growth * pivot
        return cls(R, Z, growth)

    def variances(self, K: Array) -> Array:
        """kᵀM⁻¹k for each row of K, as (samples, rows, runs)."""
        k = K @ self.R
        drop = k @ self.Z
        return np.asarray(
            np.square(k).sum(axis=2)[..., None] - np.einsum("jsan,jsan->san", drop, drop)
        )


class Criterion(ABC):
    """The defaults suit a smooth criterion that scales like M⁻¹."""

    round_off = 1e-9  # a gap below this share of the value may be the best that doubles can show

    @abstractmethod
    def value(self, R: Array) -> Any:
        """Ψ, for one R or a stack of them."""

    @abstractmethod
    def expand(self, R: Array, S: Array) -> tuple[Array, Array]:
        """B and H."""

    def updated(self, update: Update, *, smooth: bool) -> Array | None:
        """Ψ after each of the update's runs; None if that needs the whole new R."""
        return None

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
        diagonal = np.einsum("...ii->...i", R)  # R is triangular
        return self.offset + 2 * np.log(diagonal).sum(axis=(-2, -1)) / R.shape[-3]

    def expand(self, R: Array, S: Array) -> tuple[Array, Array]:
        return np.broadcast_to(np.eye(self.size) / len(R), R.shape), _traces(S, S) / len(R)

    def updated(self, update: Update, *, smooth: bool) -> Array:
        return np.asarray(self.value(update.R) - np.log(update.growth).mean(axis=0))

    def efficiency(self, value: float, best: float) -> float:
        return float(np.exp((best - value) / self.size))

    def unit(self, value: float) -> float:
        return 1.0


@dataclass(frozen=True)
class Linear(Criterion):
    """A and I: tr(K M⁻¹ Kᵀ)."""

    K: Array

    def value(self, R: Array) -> Any:
        return np.square(self.K @ R).sum(axis=(-3, -2, -1)) / len(self.K)

    def expand(self, R: Array, S: Array) -> tuple[Array, Array]:
        B = (self.K @ R).mT @ (self.K @ R) / len(R)
        return B, 2 * _traces(B @ S, S)

    def updated(self, update: Update, *, smooth: bool) -> Array:
        return np.asarray(update.variances(self.K).sum(axis=(0, 1)) / len(self.K))


@dataclass(frozen=True)
class Power(Criterion):
    """Φp: (tr M⁻ᵖ)^(1/p), the p-norm of the covariance's eigenvalues."""

    T: Array
    p: float

    def value(self, R: Array) -> Any:
        return self._norms(np.linalg.svd(self.T @ R, compute_uv=False) ** 2).mean(axis=-1)

    def expand(self, R: Array, S: Array) -> tuple[Array, Array]:
        _, deviations, V = np.linalg.svd(self.T @ R)
        norms, p = self._norms(deviations**2)[:, None, None], self.p
        a, share = deviations[:, None] ** 2 / norms, norms / len(R)
        B, E = share * (V.mT * a**p) @ V, V @ S @ V.mT
        # The second derivative of a matrix function holds divided differences (Daleckii-Krein).
        b = a.mT
        with np.errstate(all="ignore"):
            divided = np.where(
                np.isclose(a, b, 1e-6, 0), (p - 1) * a**p, (a**p * b - b**p * a) / (a - b)
            )
        slopes = np.einsum("ksii,si->ks", E, a[:, 0] ** p)
        curvature = _traces(share * divided * E, E) - (p - 1) * (slopes * share.ravel()) @ slopes.T
        return B, 2 * _traces(B @ S, S) + curvature

    def _norms(self, variances: Any) -> Array:
        sums = np.sum((variances / variances[..., :1]) ** self.p, axis=-1)
        return np.asarray(variances[..., 0] * sums ** (1 / self.p))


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
        return self._variances(R).max(axis=-1).sum(axis=-1) / len(self.K)

    def smooth(self, R: Array) -> Any:
        return self._soft_maximum(self._variances(R), -1).sum(axis=-1) / len(self.K)

    def updated(self, update: Update, *, smooth: bool) -> Array:
        v = update.variances(self.K)
        return np.asarray(
            (self._soft_maximum(v, 1) if smooth else v.max(axis=1)).sum(axis=0) / len(v)
        )

    def slack(self, R: Array) -> float:
        v = self._variances(R)
        return float(np.mean(v.max(axis=1) - np.sum(v * self._softmax(v), axis=1)))

    def worst(self, R: Array) -> Indices:
        """The row of K with the largest variance, for each sample."""
        return np.asarray(self._variances(R).argmax(axis=-1))

    def sharpened(self) -> "WorstCase":
        return replace(self, tau=self.tau / 4)

    def expand(self, R: Array, S: Array) -> tuple[Array, Array]:
        k = self.K @ R
        mu = self._softmax(np.einsum("sap,sap->sa", k, k))
        active = (mu > 1e-17).any(axis=0)
        k, mu = k[:, active], mu[:, active]
        B = (k.mT * mu[:, None]) @ k / len(R)
        if not len(S):
            return B, np.empty((0, 0))
        slopes = np.einsum("ksap,sap->ksa", k @ S, k)
        slopes -= np.einsum("ksa,sa->ks", slopes, mu)[..., None]
        return B, 2 * _traces(B @ S, S) + _traces(slopes * mu, slopes) / (self.tau * len(R))

    def _variances(self, R: Array) -> Array:
        k = self.K @ R
        return np.asarray(np.einsum("...p,...p->...", k, k))

    def _soft_maximum(self, v: Array, axis: int) -> Array:
        top = v.max(axis=axis, keepdims=True)
        terms = np.exp(np.maximum((v - top) / self.tau, -60))
        return np.asarray(top.squeeze(axis) + self.tau * np.log(terms.sum(axis=axis)))

    def _softmax(self, v: Array) -> Array:
        terms = np.exp(np.maximum((v - v.max(axis=1, keepdims=True)) / self.tau, -60))
        return np.asarray(terms / terms.sum(axis=1, keepdims=True))


def make_criterion(name: str | float, T: Array, predictions: Array | None) -> Criterion:
    """`predictions` holds the gradients of the scaled predictions, which I and G need."""
    if name in ("D", 0):
        return Determinant(T.shape[1], 2 * float(np.linalg.slogdet(T)[1].mean()))
    if name in ("A", 1):
        return Linear(T)
    if predictions is not None:
        K = predictions @ T
        if name == "I":
            return Linear(np.stack([square_root(rows) / np.sqrt(len(rows)) for rows in K]))
        largest = np.square(K).sum(axis=2).max(axis=1).mean()
        return WorstCase(K[:, K.any(axis=(0, 2))], tau=0.05 * largest)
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
    """The matrix of tr(Aᵢ Sⱼ), summed over the samples, for symmetric Sⱼ."""
    size = int(np.prod(S.shape[1:]))
    return A.reshape(len(A), size) @ S.reshape(len(S), size).T
