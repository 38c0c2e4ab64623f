"""Results as JSON objects and as plain tables, for the terminal and the report alike."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ..arrays import Array
from ..estimation import Fit
from ..files.units import rounded
from ..lab.diagnostics import standard_errors
from ..lab.next_runs import Advice
from ..lab.phases import azeotropes
from ..lab.simulated_lab import median_and_range
from ..lab.study import Study
from ..quality import rmse

if TYPE_CHECKING:
    from ..lab.compare_strategies import Rehearsal

BATCH_TITLES = {
    None: "Next batch",
    "budget": "The best batch, over the budget",
    "progress": "The best batch, not worth running",
}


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
    parameters = []
    for name, value in result["parameters"].items():
        error = result["standard_errors"].get(name)
        shown = "unknown" if error is None else rounded(error, 2)
        label = f"{name} [K]" if study._setup.mixture and name[0] == "b" else name
        parameters.append([label, f"{value:.7g}", "held" if name in study.held else shown])
    sigma = dict(zip(study.model.outputs, study.sigma, strict=True))
    scatter = [
        [name, _deviation(study, name, value), _deviation(study, name, sigma[name])]
        for name, value in result["rmse"].items()
    ]
    title = f"Fit to {result['experiments']} experiments (weighted SSE {result['sse']:.6g})"
    tables = [
        Table(title, ["Parameter", "Value", "Standard error"], parameters),
        Table("Residuals", ["Output", "RMSE", "Stated sigma"], scatter),
    ]
    if found := result["azeotropes"]:
        header = [study._setup.units[name].label(name) for name in found[0]]
        tables.append(Table("Azeotrope", header, [_cells(study, point) for point in found]))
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
    columns = {"Now": advice.now}
    if len(advice.batch):
        columns["After the batch"] = advice.after
    elif len(study._setup.records.pending):
        columns["After the planned rows"] = advice.after
    if study.strategy.target is not None:
        columns["Target"] = np.asarray(study.strategy.target)
    rows = [
        [name, *(_deviation(study, name, column[j]) for column in columns.values())]
        for j, name in enumerate(study.model.outputs)
    ]
    precision = Table("Largest uncertainty of a prediction (sigma_lin)", ["Output", *columns], rows)
    if not len(advice.proposal):
        return [precision]

    model, units = study.model, study._setup.units
    header = [units[name].label(name) for name in model.inputs]
    header += [units[name].label(f"expected {name}") for name in model.outputs]
    values = np.hstack([advice.proposal, model.predict(advice.proposal, estimate.theta)])
    rows = [_cells(study, _named((*model.inputs, *model.outputs), row)) for row in values]
    return [Table(BATCH_TITLES[advice.stop], header, rows), precision]


def simulate_object(study: Study, rehearsal: "Rehearsal") -> dict[str, Any]:
    strategies = {}
    for name, outcomes in rehearsal.outcomes.items():
        costs = [None if outcome.experiments is None else outcome.cost for outcome in outcomes]
        median, least, most = median_and_range(outcome.experiments for outcome in outcomes)
        strategies[name] = {
            "campaigns": len(outcomes),
            "reached": sum(outcome.experiments is not None for outcome in outcomes),
            "failed": sum(bool(outcome.failure) for outcome in outcomes),
            "median": _finite(median),
            "least": _finite(least),
            "most": _finite(most),
            "median_cost": _finite(median_and_range(costs)[0]),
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
    goal = [f"{_deviation(study, name, v)} in {name}" for name, v in result["goal"].items() if v]
    return [Table(f"Experiments needed for {', '.join(goal)}", header, rows)]


def _cells(study: Study, point: dict[str, Any]) -> list[str]:
    """Values in the lab's units."""
    units = study._setup.units
    return [
        rounded(units[name].from_si(value), 4 if units[name].kind == "fraction" else 5)
        for name, value in point.items()
    ]


def _deviation(study: Study, name: str, value: float) -> str:
    return study._setup.units[name].show(value, 3, difference=True) if value < math.inf else "-"


def _named(names: Sequence[str], values: Array) -> dict[str, float | None]:
    return dict(zip(names, map(_finite, values.tolist()), strict=True))


def _finite(value: float) -> float | None:
    """JSON has no inf or NaN."""
    return value if math.isfinite(value) else None
