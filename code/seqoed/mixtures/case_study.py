"""Propanol + propyl acetate, as measured by Bubel et al. (2024): arXiv:2403.09443v1, CC BY 4.0."""

import csv
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..arrays import Array, Indices
from ..factorial import full_factorial
from ..model import Model
from .vapor_pressure import Antoine
from .vle import bubble_point

DESIGNS = ("init", "oed1", "fed1", "oed2", "fed2", "oed3", "fed3", "tot")
FILES = Path(__file__).parents[1] / "resources"
Records = Sequence[Mapping[str, str]]


@dataclass(frozen=True)
class CaseStudy:
    """`x` holds the realised (x1, P) and `y` the measured (y1, T). `designs` maps names to rows."""

    model: Model
    x: Array
    y: Array
    sigma: Array
    candidates: Array
    planned: Array
    sigma_x: Array
    designs: dict[str, Indices]

    @classmethod
    def from_records(cls, experiments: Records, antoine: Records) -> "CaseStudy":
        """From rows with the columns of data/experiments.csv and data/raw/antoine.csv."""

        def columns(*names: str) -> Array:
            return np.array([[float(row[name]) for name in names] for row in experiments])

        return cls(
            model=bubble_point([Antoine(*antoine_constants(row)) for row in antoine], limits=False),
            x=columns("x1", "P_Pa"),
            y=columns("y1", "T_K"),
            sigma=columns("sigma_y1", "sigma_T_K")[0],
            candidates=full_factorial(np.linspace(0, 1, 10), np.linspace(1e5, 3e5, 10)),
            planned=columns("x1_planned", "P_planned_Pa"),
            sigma_x=columns("sigma_x1", "sigma_P_Pa")[0],
            designs={
                name: np.flatnonzero([row[name] == "true" for row in experiments])
                for name in DESIGNS
            },
        )


def load_case_study() -> CaseStudy:
    """The paper's model and its 36 experiments, with the seven rows at 3 bar realigned."""
    return CaseStudy.from_records(records("experiments.csv"), records("antoine.csv"))


def records(name: str) -> Records:
    return list(csv.DictReader((FILES / name).read_text(encoding="utf-8").splitlines()))


def antoine_constants(row: Mapping[str, str]) -> list[float]:
    return [float(row[key]) for key in ("A [log10(bar)]", "B [K]", "C [K]")]
