"""Every number in the manuscript, and every word that depends on one, as a LaTeX macro."""

import math
from collections.abc import Iterable

from .files import ROOT, Row, load, write


def percent(share: float, digits: int = 0) -> str:
    return f"{100 * share:.{digits}f}"


def worst(checks: Iterable[Row], quantity: str | None = None) -> Row:
    return max(
        (c for c in checks if quantity in (None, c["quantity"])), key=lambda c: abs(c["deviation"])
    )


def data_facts() -> Row:
    rows = load("rows")
    first, second = rows["printed"][:2]
    misses = {
        v: max(abs(float(r["x1"]) - float(r["x1_planned"])) for r in rows[v])
        for v in ("printed", "realigned")
    }
    return {
        "RowsUsed": {"realigned": "realigned", "printed": "as printed"}[rows["variant"]],
        "Experiments": len(rows["printed"]),
        "PrintedRows": sum(map(len, rows["tables"].values())),
        "RealignedRows": sum(row["realigned"] == "true" for row in rows["realigned"]),
        "SigmaV": first["sigma_y1"],
        "SigmaT": first["sigma_T_K"],
        "SigmaL": first["sigma_x1"],
        "SigmaP": first["sigma_P_Pa"],
        "OddPlanned": f"{float(second['x1_planned']):g}",
        "OddRealised": second["x1"],
        "PrintedMiss": f"{misses['printed']:.2f}",
        "RealignedMiss": f"{misses['realigned']:.2f}",
    }


def comparison_facts() -> Row:
    comparison = load("comparison")
    checks, facts = comparison["checks"], {}
    for name, rows, quantity, digits in [
        ("EstimateWorst", checks, "estimate", 2),
        ("RmseWorst", checks, "rmse", 2),
        ("LinWorst", checks, "sigma-lin", 2),
        ("SamWorst", checks, "sigma-sam", 0),
        ("SamMean", checks, "sigma-sam-mean", 0),
        ("RealignedWorst", comparison["realigned"], None, 2),
        ("PrintedWorst", comparison["printed"], None, 0),
        ("PrintedRmse", comparison["printed"], "rmse", 0),
        ("PrintedLin", comparison["printed"], "sigma-lin", 0),
    ]:
        check = worst(rows, quantity)
        facts[name] = percent(abs(check["deviation"]), digits)
        facts[name + "Design"] = check["entry"].split()[0]
    ratios = [1 + c["deviation"] for c in checks if c["quantity"] == "sigma-sam"]
    passed = sum(c["verdict"] == "pass" for c in checks)
    return facts | {
        "Checks": len(checks),
        "ChecksPassed": f"all {passed}"
        if passed == len(checks)
        else f"only {passed} of the {len(checks)}",
        "PrintedFailures": sum(c["verdict"] != "pass" for c in comparison["printed"]),
        "RealignedFailures": sum(c["verdict"] != "pass" for c in comparison["realigned"]),
        "PublishedSse": f"{worst(checks, 'sse')['published']:.3f}",
        "SamLow": f"{min(ratios):.2f}",
        "SamHigh": f"{max(ratios):.2f}",
    }


def fit_facts() -> Row:
    fits, sampling, model = load("fits")["designs"], load("sampling"), load("model")
    final, facts = fits["tot"], {}
    for j, (output, unit) in enumerate((("V", 1e-4), ("T", 1e-2))):
        for name, designs, key in [
            ("Rmse", fits, "rmse"),
            ("Lin", fits, "sigma_lin"),
            ("Scaled", fits, "sigma_lin_scaled"),
            ("Sam", sampling, "sigma_sam"),
        ]:
            optimal, factorial = designs["oed3"][key][j], designs["fed3"][key][j]
            facts[f"Optimal{name}{output}"] = f"{optimal / unit:.2f}"
            facts[f"Factorial{name}{output}"] = f"{factorial / unit:.2f}"
            facts[f"Excess{name}{output}"] = percent(optimal / factorial - 1)
        old = [c for c in load("comparison")["checks"] if c["quantity"] == "sigma-sam"]
        value = {c["entry"].split()[0]: c["published"] for c in old[8 * j : 8 * j + 8]}
        facts[f"ExcessPublished{output}"] = percent(value["oed3"] / value["fed3"] - 1)
    for name, key in (("Rmse", "rmse"), ("Scaled", "sigma_lin_scaled")):
        gap = max(abs(a / b - 1) for a, b in zip(fits["oed3"][key], fits["fed3"][key], strict=True))
        facts[f"{name}Within"] = math.ceil(100 * gap)
    misses = [design["single_start_misses"] for design in sampling.values()]
    return facts | {
        "FinalSse": f"{final['sse']:.3f}",
        "FinalC": f"{final['theta'][4]:.3g}",
        "FinalBound": "on" if "c12" in final["at_bound"] else "above",
        "InitC": f"{fits['init']['theta'][4]:.3f}",
        "Chi": f"{final['sse']:.0f}",
        "Dof": final["dof"],
        "Misfit": f"{math.sqrt(final['sse'] / final['dof']):.1f}",
        "ChiInputs": f"{model['sse_with_input_errors']:.0f}",
        "ChiUsual": f"{model['sse_with_usual_c']:.0f}",
        "Refits": sum(design["samples"] for design in sampling.values()),
        "FailedRefits": sum(design["failed"] for design in sampling.values()),
        "MissLow": percent(min(misses)),
        "MissHigh": percent(max(misses)),
    }


def replay_facts() -> Row:
    replay = load("replay")
    second, third = replay["oed1"]["identity"], replay["oed2"]["identity"]
    stated = [both["stated"]["efficiency"] for both in replay.values()]
    return {
        **{
            f"{name.title()}Matches": sum(
                both[name]["batch"] == both[name]["published"] for both in replay.values()
            )
            for name in ("identity", "stated")
        },
        "SecondEfficiency": percent(second["efficiency"], 1),
        "SecondIsHeaviest": "is" if second["heaviest"] == second["published"] else "is not",
        "StatedLow": percent(min(stated)),
        "StatedHigh": percent(max(stated)),
        "SecondDistance": f"{max(second['distances']):.3f}",
        "SecondStops": "would" if max(second["distances"]) < 0.1 else "would not",
        "ThirdDistance": f"{max(third['distances']):.3f}",
    }


def facts() -> Row:
    return data_facts() | comparison_facts() | fit_facts() | replay_facts()


def study_facts() -> Row:
    hindsight, campaigns = load("hindsight"), load("campaigns")
    medians = {f"Median{row['macro']}": row["median"] for row in campaigns}
    return medians | {
        "Campaigns": campaigns[0]["campaigns"],
        "HindsightPaper": hindsight["paper"],
        "HindsightScratch": hindsight["scratch"]["found"],
        "BoundScratch": hindsight["scratch"]["bound"],
        "HindsightInit": hindsight["after_init"]["found"],
        "BoundInit": hindsight["after_init"]["bound"],
    }


if __name__ == "__main__":
    lines = [
        rf"\newcommand{{\{name}}}{{{value}}}" for name, value in (facts() | study_facts()).items()
    ]
    write(ROOT / "paper" / "macros.tex", "\n".join(["% Generated by `make paper`.", *lines, ""]))
