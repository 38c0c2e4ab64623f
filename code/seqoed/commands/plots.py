"""The report's figures. They draw what they are given, in the lab's units."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..arrays import Array, Indices
from ..lab.next_runs import Advice
from ..lab.study import Study

COLOURS = ("#0173b2", "#d55e00", "#029e73", "#cc78bc")  # safe for the colour-blind
MARKERS = "osD^"


@dataclass(frozen=True)
class Curve:
    """Predictions along the first input with the others fixed, and the measured rows near them."""

    label: str
    x: Array
    y: Array
    rows: Indices


def phase_diagrams(study: Study, curves: Sequence[Curve]) -> Figure:
    figure, (phase, xy) = _panels(2)
    name, y = study.model.outputs[1], study._setup.records.y
    convert = study._setup.units[name].from_si
    for curve, colour, marker in zip(curves, COLOURS, MARKERS, strict=False):
        x1, (y1, measured) = study.x[curve.rows, 0], y[curve.rows].T
        phase.plot(curve.x[:, 0], convert(curve.y[:, 1]), color=colour)
        phase.plot(curve.y[:, 0], convert(curve.y[:, 1]), "--", color=colour)
        phase.plot(x1, convert(measured), marker, color=colour, ms=4, label=curve.label)
        phase.plot(y1, convert(measured), marker, color=colour, mfc="white", ms=4)
        xy.plot(curve.x[:, 0], curve.y[:, 0], color=colour)
        xy.plot(x1, y1, marker, color=colour, ms=4)
    xy.plot([0, 1], [0, 1], ":", color="0.5")
    phase.set(xlabel="x1, y1 [mol/mol]", ylabel=_label(study, name), xlim=(0, 1))
    xy.set(xlabel="x1 [mol/mol]", ylabel="y1 [mol/mol]", xlim=(0, 1), ylim=(0, 1))
    return _legend(figure, phase)


def response_curves(study: Study, curves: Sequence[Curve]) -> Figure:
    figure, panels = _panels(len(study.model.outputs))
    first = study.model.inputs[0]
    across = study._setup.units[first].from_si
    for j, (axes, name) in enumerate(zip(panels, study.model.outputs, strict=True)):
        convert, y = study._setup.units[name].from_si, study._setup.records.y[:, j]
        for curve, colour, marker in zip(curves, COLOURS, MARKERS, strict=False):
            axes.plot(across(curve.x[:, 0]), convert(curve.y[:, j]), color=colour)
            axes.plot(
                across(study.x[curve.rows, 0]),
                convert(y[curve.rows]),
                marker,
                color=colour,
                ms=4,
                label=curve.label,
            )
        axes.set(xlabel=_label(study, first), ylabel=_label(study, name))
    return _legend(figure, panels[0])


def residuals(study: Study, predicted: Array) -> Figure:
    measured, first = np.flatnonzero(np.isfinite(study.sigma)), study.model.inputs[0]
    figure, panels = _panels(len(measured))
    for axes, j in zip(panels, measured, strict=True):
        unit = study._setup.units[name := study.model.outputs[j]]
        sigma = unit.from_si(study.sigma[j], difference=True)
        errors = unit.from_si(study._setup.records.y[:, j] - predicted[:, j], difference=True)
        axes.axhspan(-sigma, sigma, color="0.88", label="± stated σ")
        axes.axhline(0, color="0.4", lw=0.6)
        axes.plot(
            study._setup.units[first].from_si(study.x[:, 0]), errors, "o", color=COLOURS[0], ms=4
        )
        axes.set(xlabel=_label(study, first), ylabel=f"measured − fitted {_label(study, name)}")
    return _legend(figure, panels[0])


def design(study: Study, advice: Advice | None) -> Figure:
    """The first input against each of the others that varies, or else against the run number."""
    inputs, units = study.model.inputs, study._setup.units
    varied = [j for j in range(1, len(inputs)) if np.ptp(study.candidates[:, j])]
    figure, panels = _panels(max(1, len(varied)))
    groups: list[tuple[str, Array, dict[str, Any]]] = [
        ("measured", study.x, {"marker": "o", "color": COLOURS[0], "ms": 5}),
        (
            "planned",
            study._setup.records.pending,
            {"marker": "s", "color": COLOURS[2], "mfc": "none", "ms": 8},
        ),
        (
            "next batch",
            advice.batch if advice else study.x[:0],
            {"marker": "D", "color": COLOURS[1], "mfc": "none", "ms": 10},
        ),
    ]
    for axes, j in zip(panels, varied or [0], strict=True):
        first = 1
        for label, points, style in groups:
            height = units[inputs[j]].from_si(points[:, j]) if j else first + np.arange(len(points))
            if len(points):
                axes.plot(
                    units[inputs[0]].from_si(points[:, 0]), height, ls="", label=label, **style
                )
            first += len(points)
        axes.set(xlabel=_label(study, inputs[0]), ylabel=_label(study, inputs[j]) if j else "run")
    return _legend(figure, panels[0])


def uncertainty(study: Study, across: Array, curves: Mapping[str, Array], target: Array) -> Figure:
    figure, panels = _panels(len(study.model.outputs))
    first, lines = study.model.inputs[0], {}
    for j, (axes, name) in enumerate(zip(panels, study.model.outputs, strict=True)):
        unit = study._setup.units[name]
        for (label, values), colour, style in zip(
            curves.items(), COLOURS, ("-", "--", "-."), strict=False
        ):
            (lines[label],) = axes.plot(
                study._setup.units[first].from_si(across),
                unit.from_si(values[:, j], difference=True),
                style,
                color=colour,
            )
        if np.isfinite(target[j]):
            lines["target"] = axes.axhline(
                unit.from_si(target[j], difference=True), color="0.3", ls=":"
            )
        axes.set(xlabel=_label(study, first), ylabel=f"σ of {_label(study, name)}", ylim=(0, None))
    figure.legend(
        list(lines.values()), list(lines), loc="outside upper center", ncols=4, frameon=False
    )
    return figure


def _panels(count: int) -> tuple[Figure, list[Axes]]:
    rows, columns = -(-count // 2), min(count, 2)
    figure = Figure(figsize=(3 + 3 * columns, 0.4 + 3.2 * rows), layout="constrained")
    return figure, [figure.add_subplot(rows, columns, k + 1) for k in range(count)]


def _label(study: Study, name: str) -> str:
    unit = study._setup.units[name]
    return f"{name} [mol/mol]" if unit.kind == "fraction" and not unit.name else unit.label(name)


def _legend(figure: Figure, axes: Axes) -> Figure:
    handles, labels = axes.get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside upper center", ncols=4, frameon=False)
    return figure
