"""A fit as a JSON object, and that object as tables."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from ..arrays import evenly
from ..lab import phases
from ..lab.analysis import Analysis, Rival
from ..lab.diagnostics import attempt
from ..lab.workspace import Workspace
from ..mixtures.vapor_pressure import antoine_fit
from .tables import Table, cell, deviation, digits, finite, named

Json = dict[str, Any]


def fit_object(fit: Analysis, problems: list[str]) -> Json:
    """A part that cannot be computed is left empty, and adds to the `problems`."""
    lab, result, used = fit.lab, fit.stated.fit, np.isfinite(fit.rmse)
    outputs = np.array(lab.model.outputs)[used].tolist()
    parts = {
        "azeotropes": phases.azeotropes,
        "infinite_dilution": _infinite_dilution,
        "ln_gamma": _ln_gamma,
        "consistency": _consistency,
        "vapor_pressures": _vapor_pressures,
    }
    return {
        "parameters": fit.values,
        "standard_errors": named(list(lab.model.parameters), fit.standard_errors),
        "held": list(lab.parameters.held),
        "sse": result.sse,
        "dof": result.dof,
        "converged": result.converged,
        "starts": {"tried": result.starts, "reached": result.reached},
        "at_limit": list(result.at_limit),
        "experiments": len(lab.records.x),
        "rmse": named(outputs, fit.rmse[used]),
        "error_factors": named(outputs, fit.scatter.factors[used]),
        **{
            key: attempt(part, fit, key.replace("_", " "), problems) if lab.mixture else []
            for key, part in parts.items()
        },
    }


def _infinite_dilution(fit: Analysis) -> Iterator[Json]:
    for end in phases.dilute_ends(fit):
        for k, name in enumerate(phases.mixture_of(fit).components):
            keys = ["T", fit.lab.model.inputs[1], "gamma", "ln_gamma", "standard_error"]
            values = end.T[k], end.level, np.exp(end.ln_gamma[k]), end.ln_gamma[k], end.error[k]
            yield {"component": name, **named(keys, values)}


def _ln_gamma(fit: Analysis) -> Iterator[Json]:
    rows = phases.state(fit, fit.lab.records.x)
    fitted = phases.fitted_ln_gamma(fit, rows["x1"], rows["T"])
    for x, shown, model in zip(fit.lab.records.x, phases.shown_ln_gamma(fit), fitted, strict=True):
        point = named(fit.lab.model.inputs, x)
        yield {**point, "measured": [*map(finite, shown)], "fitted": [*map(finite, model)]}


def _consistency(fit: Analysis) -> Iterator[Json]:
    for level, check in phases.consistency(fit):
        yield {fit.lab.model.inputs[1]: level, **asdict(check)}


def _vapor_pressures(fit: Analysis) -> Iterator[Json]:
    mixture = phases.mixture_of(fit)
    T = phases.state(fit, np.vstack([fit.lab.records.x, fit.lab.plan.candidates]))["T"]
    span = float(np.floor(np.nanmin(T) - 1)), float(np.ceil(np.nanmax(T) + 1))
    for name, equation in zip(
        mixture.components, mixture.fitted_equations(fit.values), strict=True
    ):
        constants, error = antoine_fit(equation, *span)
        yield {
            "component": name,
            "equation": str(equation),
            "antoine": [round(constants.A, 7), round(constants.B, 4), round(constants.C, 4) + 0.0],
            "range": span,
            "antoine_error": error,
        }


def fit_tables(
    lab: Workspace, result: Json, intervals: Mapping[str, tuple[float, float]] | None = None
) -> list[Table]:
    """`intervals` are the parameters' profile intervals."""
    tables = [_parameters(lab, result, intervals), _residuals(lab, result)]
    if lab.mixture:
        parts = (_simulator, _dilution, _azeotropes, _activities, _tests)
        tables += [table for part in parts if (table := part(lab, result)).rows]
    return tables


def _parameters(
    lab: Workspace, result: Json, intervals: Mapping[str, tuple[float, float]] | None
) -> Table:
    header, rows = ["Parameter", "Value", "Standard error"], []
    for name, value in result["parameters"].items():
        error = result["standard_errors"].get(name)
        shown = (
            "held" if name in result["held"] else "unknown" if error is None else digits(error, 2)
        )
        rows.append(
            [f"{name} [K]" if lab.mixture and name[0] == "b" else name, f"{value:.7g}", shown]
        )
        if intervals:
            ends = [
                digits(end, 4) if np.isfinite(end) else "open" for end in intervals.get(name, ())
            ]
            rows[-1].append(" to ".join(ends))
    title = f"Fit to {result['experiments']} experiments (weighted SSE {result['sse']:.6g})"
    return Table(title, [*header, "95% profile interval"] if intervals else header, rows)


def _residuals(lab: Workspace, result: Json) -> Table:
    rows = [
        [
            name,
            deviation(lab, name, value),
            _stated(lab, name),
            f"{result['error_factors'][name]:.1f}",
        ]
        for name, value in result["rmse"].items()
    ]
    return Table("Residuals", ["Output", "RMSE", "Stated sigma", "Enlarged by"], rows)


def _stated(lab: Workspace, name: str) -> str:
    k = lab.accuracy.names.index(name)
    parts = [f"{100 * lab.accuracy.relative[k]:g} %"] if lab.accuracy.relative[k] else []
    if lab.accuracy.absolute[k]:
        parts.append(deviation(lab, name, lab.accuracy.absolute[k]))
    return " + ".join(parts)


def _simulator(lab: Workspace, result: Json) -> Table:
    rows = [
        [
            p["component"],
            *map(str, p["antoine"]),
            "{:g} to {:g} K".format(*p["range"]),
            f"{p['antoine_error']:.2%}",
        ]
        for p in result["vapor_pressures"]
    ]
    title = "Vapor pressures to use with them: log10(P/bar) = A - B/(T/K + C)"
    return Table(title, ["Component", "A", "B", "C", "Range", "Within"], rows)


def _dilution(lab: Workspace, result: Json) -> Table:
    ends, rows = result["infinite_dilution"], []
    for pair in zip(ends[0::2], ends[1::2], strict=False):
        rows.append([_level(lab, pair[0])])
        for end in pair:
            ln_gamma = f"{digits(end['ln_gamma'], 3)} +- {digits(end['standard_error'], 2)}"
            rows[-1] += [digits(end["gamma"], 3), ln_gamma]
    return Table("At infinite dilution", ["At", "gamma1", "ln gamma1", "gamma2", "ln gamma2"], rows)


def _azeotropes(lab: Workspace, result: Json) -> Table:
    names = [*lab.model.inputs, lab.model.outputs[1]]
    rows = [[cell(lab, name, point[name]) for name in names] for point in result["azeotropes"]]
    return Table("Azeotrope", [lab.units[name].label(name) for name in names], rows)


def _activities(lab: Workspace, result: Json) -> Table:
    points = sorted(
        (p for p in result["ln_gamma"] if None not in p["measured"]), key=lambda p: p["x1"]
    )
    rows = [
        [
            digits(p["x1"], 3),
            *(f"{p[key][k]:.3f}" for k in (0, 1) for key in ("measured", "fitted")),
        ]
        for p in (points[i] for i in (evenly(len(points), 5) if points else []))
    ]
    header = ["x1", "ln gamma1", "fitted", "ln gamma2", "fitted"]
    return Table("Activity coefficients, in some of the rows", header, rows)


def _tests(lab: Workspace, result: Json) -> Table:
    rows, reasons = dict[str, list[str]](), dict[str, str]()
    for test in result["consistency"]:
        row = rows.setdefault(level := _level(lab, test), [level])
        if test["value"] is None:
            row.append("does not apply")
        else:
            row.append(f"{digits(test['value'], 2)} (limit {test['limit']:g}) {test['verdict']}")
        if test["verdict"] != "pass":
            reasons.setdefault(
                test["name"] + test["verdict"], f"{test['name']} at {level}: {test['remark']}."
            )
    header = ["At", *dict.fromkeys(test["name"] for test in result["consistency"])]
    return Table("Consistency of the data", header, [*rows.values()], (*reasons.values(),))


def _level(lab: Workspace, entry: Json) -> str:
    return lab.units[setting := lab.model.inputs[1]].show(entry[setting], 4)


def comparison_object(rivals: Sequence[Rival]) -> list[Json]:
    objects = list[Json]()
    for rival in rivals:
        objects.append(
            {"activity": rival.activity, "aicc": finite(rival.aicc), "sse": finite(rival.sse)}
        )
        if fit := rival.analysis:
            ends = attempt(_infinite_dilution, fit, "infinite dilution", [])[:2]
            objects[-1] |= {
                "parameters": fit.values,
                "fitted": len(fit.theta),
                "rmse": named(fit.lab.model.outputs, fit.rmse),
                "ln_gamma_infinite": [end["ln_gamma"] for end in ends],
            }
        else:
            objects[-1]["reason"] = rival.reason
    return objects


def comparison_table(lab: Workspace, objects: Sequence[Json]) -> Table:
    outputs, rows = lab.model.outputs, []
    for o in (o for o in objects if "reason" not in o):
        gap = "-" if o["aicc"] is None else f"{o['aicc'] - objects[0]['aicc']:.1f}"
        errors = [deviation(lab, name, o["rmse"][name] or np.inf) for name in outputs]
        ends = ", ".join(digits(value, 3) for value in o["ln_gamma_infinite"])
        rows.append([o["activity"], str(o["fitted"]), digits(o["aicc"], 4), gap, *errors, ends])
    header = [
        "Model",
        "Fitted",
        "AICc",
        "Above best",
        *(f"RMSE {n}" for n in outputs),
        "ln gamma inf",
    ]
    return Table("Activity models (an AICc within 2 of the best is as good)", header, rows)
