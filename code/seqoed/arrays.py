"""Checks that turn a caller's arguments into arrays and numbers, once, at the public entry."""

from collections.abc import Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .errors import InputError

Array = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]


def as_floats(value: object, label: str) -> Array:
    try:
        return np.asarray(value, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{label} must be an array of numbers: {error}") from None


def as_rows(value: ArrayLike, names: Sequence[str], label: str) -> Array:
    """A finite (n, len(names)) array. One column, or one row, may be given flat."""
    rows = as_floats(value, label)
    if rows.size == 0:
        raise InputError(f"{label} is empty; give at least one row of ({', '.join(names)})")
    if rows.ndim < 2 and len(names) in (1, rows.size):
        rows = rows.reshape(-1, len(names))
    if rows.ndim != 2 or rows.shape[1] != len(names):
        raise InputError(
            f"{label} has shape {rows.shape}; expected (n, {len(names)}), "
            f"with the columns {', '.join(names)}"
        )
    if not np.isfinite(rows).all():
        i, j = np.argwhere(~np.isfinite(rows))[0]
        raise InputError(
            f"{label} must be finite, but {names[j]} is {_show(rows[i, j])} in row {i}"
        )
    return rows


def as_rows_or_none(value: ArrayLike | None, names: Sequence[str], label: str) -> Array:
    """As `as_rows`, but there may be none."""
    if value is None or not as_floats(value, label).size:
        return np.empty((0, len(names)))
    return as_rows(value, names, label)


def as_results(y: ArrayLike, names: Sequence[str], count: int) -> tuple[Array, Mask]:
    """The values of y, with zeros where it is masked, and which of them were measured."""
    values = as_rows(y.filled(0) if isinstance(y, np.ma.MaskedArray) else y, names, "y")
    if len(values) != count:
        raise InputError(f"x has {count} rows, but y has {len(values)}")
    return values, ~np.ma.getmaskarray(np.ma.asarray(y)).reshape(values.shape)


def as_vector(value: ArrayLike, names: Sequence[str], label: str) -> Array:
    """One finite number for each name."""
    vector = np.atleast_1d(as_floats(value, label))
    if vector.shape != (len(names),):
        raise InputError(
            f"{label} has shape {vector.shape}; expected one value for each of {', '.join(names)}"
        )
    for name, number in zip(names, vector, strict=True):
        if not np.isfinite(number):
            raise InputError(f"{label} must be finite, but {name} is {_show(number)}")
    return vector


def check_count(value: Any, label: str, least: int = 1, most: float = np.inf) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{label} must be a whole number of at least {least}, not {value!r}")
    if int(value) > most:
        raise InputError(f"{label} is {value:,}; the limit is {most:,}. Use fewer.")


def check_positive(value: Any, label: str) -> None:
    if not isinstance(value, Real) or not 0 < float(value) < np.inf:
        raise InputError(f"{label} must be a positive number, not {value!r}")


def describe(names: Sequence[str], values: Array) -> str:
    """A point in words, such as 'x1 = 0.5, P = 100000'."""
    return ", ".join(f"{name} = {value:g}" for name, value in zip(names, values, strict=True))


def _show(number: float) -> str:
    return "NaN" if np.isnan(number) else f"{number:g}"


def apply(matrices: Array, vectors: Array) -> Array:
    """Each row's matrix times that row's vector."""
    return (matrices @ vectors[:, :, None])[:, :, 0]


def evenly(length: int, count: int) -> Indices:
    """Up to `count` indices, spread from the first to the last."""
    return np.unique(np.linspace(0, length - 1, count).round().astype(np.intp))
