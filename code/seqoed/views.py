"""Results as JSON objects and as plain tables, for the terminal and the report alike."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .advice import Advice
from .arrays import Array
from .diagnostics import standard_errors
from .estimation import Fit
from .phases import azeotropes
from .quality import rmse
from .simulation import median_and_range
from .study import Study
from .units import rounded

if TYPE_CHECKING:
    from .rehearsal import Rehearsal


@dataclass(frozen=True)
class Table:
    title: str
    header: list[str]
    rows: list[list[str]]


def fit_object(study: Study, estimate: Fit) -> dict[str, Any]:
    errors = rmse(study.model, estimate.theta, study.x, study.y)
    return {
        "parameters": study._values(estimate.theta),
        "standard_errors": _named(list(study.model.parameters), standard_errors(estimate)),
        "held": list(study.held),
        "sse": estimate.sse,
        "dof": estimate.dof,
        "converged": estimate.converged,
        "experiments": len(study.x),
        "rmse": {
            name: value
            for name, value in _named(study.model.outputs, errors).items()
            if value is not None
        },
        "azeotropes": azeotropes(study, estimate.theta),
    }


def fit_tables(study: Study, result: dict[str, Any]) -> list[Table]:
    units, rows = study._setup.units, []
    for name, value in result["parameters"].items():
        error = result["standard_errors"].get(name)
        shown = "held" if name in study.held else "unknown" if error is None else rounded(error, 2)
        rows.append(
            [
                f"{name} [K]" if study._setup.mixture and name[0] == "b" else name,
                f"{value:.7g}",
                shown,
            ]
        )
    scatter = [
        [
            name,
            *(
                units[name].show(v, 3, difference=True)
                for v in (value, study.sigma[study.model.outputs.index(name)])
            ),
        ]
        for name, value in result["rmse"].items()
    ]
    title = f"Fit to {result['experiments']} experiments (weighted SSE {result['sse']:.6g})"
    tables = [
        Table(title, ["Parameter", "Value", "Standard error"], rows),
        Table("Residuals", ["Output", "RMSE", "Stated sigma"], scatter),
    ]
    if found := result["azeotropes"]:
        cells = [
            [units[name].show(value, 3 if name == "x1" else 5) for name, value in point.items()]
            for point in found
        ]
        tables.append(Table("Azeotrope", list(found[0]), cells))
    return tables


def next_object(study: Study, advice: Advice) -> dict[str, Any]:
    inputs, outputs = study.model.inputs, study.model.outputs
    return {
        "batch": [_named(inputs, point) for point in advice.batch],
        "stop": advice.stop,
        "proposal": [_named(inputs, point) for point in advice.proposal],
        "uncertainty": {"now": _named(outputs, advice.now), "after": _named(outputs, advice.after)},
        "experiments_needed": advice.needed,
        "messages": list(advice.messages),
    }


def next_tables(study: Study, estimate: Fit, advice: Advice) -> list[Table]:
    model, units, tables = study.model, study._setup.units, []
    if len(advice.proposal):
        names = [*model.inputs, *model.outputs]
        values = np.hstack([advice.proposal, model.predict(advice.proposal, estimate.theta)])
        header = [
            ("" if name in model.inputs else "expected ") + units[name].label(name)
            for name in names
        ]
        rows = [
            [
                f"{units[n].from_si(v):.{5 if n != 'x1' and n != 'y1' else 4}g}"
                for n, v in zip(names, row, strict=True)
            ]
            for row in values
        ]
        tables.append(
            Table(
                "The best batch, not worth running"
                if advice.stop == "progress"
                else "The best batch, over the budget"
                if advice.stop
                else "Next batch",
                header,
                rows,
            )
        )
    columns = {"Now": advice.now}
    if len(advice.batch) or len(study._setup.records.pending):
        columns["After the batch" if len(advice.batch) else "After the planned rows"] = advice.after
    if study.strategy.target is not None:
        columns["Target"] = np.asarray(study.strategy.target)
    rows = [
        [
            name,
            *(
                units[name].show(c[j], 3, difference=True)
                if np.isfinite(c[j])
                else "-"
                if key == "Target"
                else "unknown"
                for key, c in columns.items()
            ),
        ]
        for j, name in enumerate(model.outputs)
    ]
    return [
        *tables,
        Table("Largest uncertainty of a prediction (sigma_lin)", ["Output", *columns], rows),
    ]


def simulate_object(study: Study, rehearsal: "Rehearsal") -> dict[str, Any]:
    strategies = {}
    for name, outcomes in rehearsal.outcomes.items():
        costs = [None if outcome.experiments is None else outcome.cost for outcome in outcomes]
        strategies[name] = {
            "campaigns": len(outcomes),
            "reached": sum(outcome.experiments is not None for outcome in outcomes),
            "failed": sum(bool(outcome.failure) for outcome in outcomes),
            **_named(
                ["median", "least", "most"],
                np.array(median_and_range(o.experiments for o in outcomes)),
            ),
            **_named(["median_cost"], np.array(median_and_range(costs)[:1])),
        }
    goal = _named(study.model.outputs, rehearsal.trial.goal)
    return {"goal": goal, "limit": rehearsal.trial.limit, "strategies": strategies}


def simulate_tables(study: Study, result: dict[str, Any]) -> list[Table]:
    def count(value: float | None) -> str:
        return f"over {result['limit']}" if value is None else f"{value:g}"

    header = ["Strategy", "Median", "Range", "Reached", *["Median cost"] * bool(study._setup.cost)]
    rows = [
        [
            name,
            count(s["median"]),
            f"{count(s['least'])} to {count(s['most'])}",
            f"{s['reached']} of {s['campaigns']}",
            "-" if s["median_cost"] is None else f"{s['median_cost']:.4g}",
        ][: len(header)]
        for name, s in result["strategies"].items()
    ]
    goal = ", ".join(
        f"{study._setup.units[name].show(value, 3, difference=True)} in {name}"
        for name, value in result["goal"].items()
        if value
    )
    return [Table(f"Experiments needed for {goal}", header, rows)]


def _named(names: Sequence[str], values: Array) -> dict[str, float | None]:
    """JSON has no inf or NaN."""
    return {n: v if math.isfinite(v) else None for n, v in zip(names, values.tolist(), strict=True)}
