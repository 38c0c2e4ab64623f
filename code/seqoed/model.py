"""A parametric model y = f(x, θ), written once in CasADi and evaluated at many points at once.

An implicit model is g(s, x, θ) = 0, y = h(s, x, θ). Its derivatives follow from the implicit
function theorem at the converged state s:

    df/dθ = ∂h/∂θ - ∂h/∂s (∂g/∂s)⁻¹ ∂g/∂θ.

An explicit model is the case without states.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import casadi as ca
import numpy as np
from numpy.typing import ArrayLike

from .arrays import Array, as_floats, as_rows, as_vector, describe
from .errors import InputError
from .kernels.graph import Graph
from .kernels.kernel import Kernel
from .kernels.newton import newton_stages

Equations = Callable[..., Any]
Bounds = Mapping[str, Sequence[float]]


@dataclass(frozen=True, eq=False)
class Model:
    """Build one with `Model.explicit` or `Model.implicit`."""

    inputs: tuple[str, ...]
    outputs: tuple[str, ...]
    parameters: dict[str, tuple[float, float]]
    _equations: ca.Function = field(repr=False)  # (s, x, θ) -> (g, h, guess)

    @classmethod
    def explicit(
        cls, f: Equations, *, inputs: Sequence[str], outputs: Sequence[str], parameters: Bounds
    ) -> "Model":
        """The model y = f(x, theta). `parameters` maps each name to its (lower, upper) bounds."""
        return cls.implicit(
            lambda s, x, theta: [],
            lambda s, x, theta: f(x, theta),
            lambda x, theta: [],
            inputs=inputs,
            outputs=outputs,
            parameters=parameters,
        )

    @classmethod
    def implicit(
        cls,
        g: Equations,
        h: Equations,
        guess: Equations,
        *,
        inputs: Sequence[str],
        outputs: Sequence[str],
        parameters: Bounds,
    ) -> "Model":
        """The model y = h(s, x, theta), where s solves g(s, x, theta) = 0 from guess(x, theta)."""
        inputs, outputs = _names(inputs, "inputs"), _names(outputs, "outputs")
        bounds = _bounds(parameters)
        x, theta = ca.SX.sym("x", len(inputs)), ca.SX.sym("theta", len(bounds))
        first = _expression(guess, x, theta)
        s = ca.SX.sym("s", first.numel())
        residual, y = _expression(g, s, x, theta), _expression(h, s, x, theta)
        if residual.numel() != s.numel():
            raise InputError(
                f"g gives {residual.numel()} equations, but guess gives {s.numel()} states"
            )
        if ca.sprank(ca.jacobian_sparsity(residual, s)) < s.numel():
            raise InputError("g does not determine the states: dg/ds is singular everywhere")
        if y.numel() != len(outputs):
            raise InputError(
                f"the model gives {y.numel()} values for the outputs {', '.join(outputs)}"
            )
        return cls(
            inputs, outputs, bounds, ca.Function("model", [s, x, theta], [residual, y, first])
        )

    def predict(self, x: ArrayLike, theta: ArrayLike) -> Array:
        """The (n, outputs) predictions."""
        return self._evaluate(self._values, x, theta)

    def jacobian(self, x: ArrayLike, theta: ArrayLike) -> Array:
        """The (n, outputs, parameters) derivatives of the predictions."""
        values = self._evaluate(self._derivatives, x, theta)
        return values.reshape(len(values), -1, len(self.outputs))[:, :-1].swapaxes(1, 2)

    def hold(self, values: Mapping[str, float]) -> "Model":
        """The same model with the named parameters fixed, and so left out of theta."""
        if unknown := [name for name in values if name not in self.parameters]:
            raise InputError(
                f"cannot hold {unknown[0]!r}: the parameters are {', '.join(self.parameters)}"
            )
        if not values:
            return self
        as_vector(list(values.values()), list(values), "a held parameter")
        free = _bounds({name: box for name, box in self.parameters.items() if name not in values})
        s, x, _ = self._equations.sx_in()
        symbols = {name: ca.SX.sym(name) for name in free}
        full = ca.vertcat(*[{**symbols, **values}[name] for name in self.parameters])
        theta = ca.vertcat(*symbols.values())
        equations = ca.Function("model", [s, x, theta], list(self._equations(s, x, full)))
        return Model(self.inputs, self.outputs, free, equations)

    @property
    def _box(self) -> Array:
        """The rows (lower, upper)."""
        return np.array(list(self.parameters.values())).T

    def _slopes(self, x: ArrayLike, theta: ArrayLike) -> Array:
        """The (n, outputs, inputs) derivatives with respect to the inputs."""
        values = self._evaluate(self._input_derivatives, x, theta)
        return values.reshape(len(values), -1, len(self.outputs)).swapaxes(1, 2)

    def _evaluate(self, kernel: Kernel, x: ArrayLike, theta: ArrayLike) -> Array:
        x, theta = as_rows(x, self.inputs, "x"), as_vector(theta, list(self.parameters), "theta")
        values: Array = kernel(x, theta[None])[0].T
        if np.isfinite(values).all():
            return values
        i = np.argmin(np.isfinite(values).all(axis=1))
        if np.isfinite(self._values(x[[i]], theta[None])).all():
            cause = "the derivative is not finite (for 0**p and the like, use casadi.if_else)"
        elif self._equations.numel_in(0):
            cause = "no solution of the implicit equation with finite outputs was found"
        else:
            cause = "the model's value is not finite"
        raise InputError(
            f"{cause} at point {i} ({describe(self.inputs, x[i])}) "
            f"for {describe(list(self.parameters), theta)}"
        )

    @cached_property
    def _values(self) -> Kernel:
        return self._kernel(lambda y, derivative, x, theta: y)

    @cached_property
    def _derivatives(self) -> Kernel:
        """Gives the columns of [df/dθ, f], one after another."""
        return self._kernel(lambda y, derivative, x, theta: ca.horzcat(derivative(theta), y))

    @cached_property
    def _input_derivatives(self) -> Kernel:
        return self._kernel(lambda y, derivative, x, theta: derivative(x))

    @cached_property
    def _weighted(self) -> Kernel:
        """Gives the columns of W [df/dθ, f], where each point is x followed by the rows of W."""
        size = len(self.outputs)
        entries = ca.SX.sym("W", size**2)
        W = ca.reshape(entries, size, size).T
        return self._kernel(
            lambda y, derivative, x, theta: W @ ca.horzcat(derivative(theta), y), entries
        )

    def _kernel(self, results: Equations, *extra: ca.SX) -> Kernel:
        s, x, theta = self._equations.sx_in()
        g, y, guess = self._equations(s, x, theta)

        def derivative(z: ca.SX) -> ca.SX:
            if not s.numel():
                return ca.jacobian(y, z)
            return ca.jacobian(y, z) - ca.jacobian(y, s) @ ca.solve(
                ca.jacobian(g, s), ca.jacobian(g, z)
            )

        out = ca.vec(results(y, derivative, x, theta))
        carry = first = following = ca.SX(0, 1)
        if s.numel():
            carry, first, following, root = newton_stages(g, s, guess)
            out = ca.substitute(out + ca.if_else(s[0] == s[0], 0, float("nan")), s, root)
        given = ca.vertcat(x, *extra, theta)
        known = ca.vertcat(given, carry)
        stages = Graph.trace(given, first), Graph.trace(known, following), Graph.trace(known, out)
        return Kernel(given.numel() - theta.numel(), theta.numel(), *stages)


def _expression(function: Equations, *arguments: ca.SX) -> ca.SX:
    try:
        value = function(*arguments)
        value = ca.vertcat(*value) if isinstance(value, list | tuple | np.ndarray) else value
        expression = ca.vec(ca.SX(value))
    except (RuntimeError, TypeError, IndexError, ValueError) as error:
        raise InputError(
            "the model's equations failed on CasADi symbols. Check the indices into x and theta, "
            f"and use casadi.exp, casadi.if_else and the like. The cause: {error}"
        ) from error
    return expression


def _names(names: Sequence[str], label: str) -> tuple[str, ...]:
    if isinstance(names, str) or not len(names) or not all(isinstance(n, str) and n for n in names):
        raise InputError(f"{label} must be a list of one or more names, not {names!r}")
    if len(set(names)) < len(names):
        raise InputError(f"{label} repeats a name: {', '.join(names)}")
    return tuple(names)


def _bounds(parameters: Bounds) -> dict[str, tuple[float, float]]:
    if not isinstance(parameters, Mapping) or not parameters:
        raise InputError("parameters must map one or more free names to (lower, upper) bounds")
    bounds = {}
    for name in _names(list(parameters), "parameters"):
        box = as_floats(parameters[name], f"the bounds of {name}")
        if box.shape != (2,) or not np.isfinite(box).all() or box[0] >= box[1]:
            raise InputError(
                f"the bounds of {name} must be finite with lower < upper, not {parameters[name]!r}"
            )
        bounds[name] = (float(box[0]), float(box[1]))
    return bounds
