"""Every number in the manuscript, and every word that depends on one, as a LaTeX macro."""

import math
from collections.abc import Iterable

from .files import ROOT, Row, load, write


def percent(share: float, digits: int = 0) -> str:
    return f"{100 * share:.{digits}f}"


def worst(checks: Iterable[Row], quantity: str | None = None) -> Row:
    chosen = (check for check in checks if quantity in (None, check["quantity"]))
    return max(chosen, key=lambda check: abs(check["deviation"]))


def data_facts() -> Row:
    rows = load("rows")
    first, facts = rows["printed"][0], {}
    moved = [i for i, row in enumerate(rows["realigned"]) if row["realigned"] == "true"]
    moved.sort(key=lambda i: float(rows["printed"][i]["x1_planned"]))
    for variant in ("printed", "realigned"):
        miss = max(abs(float(row["x1"]) - float(row["x1_planned"])) for row in rows[variant])
        facts[f"{variant.title()}Miss"] = f"{miss:.2f}"
        facts[f"Shift{variant.title()}"] = " & ".join(rows[variant][i]["x1"] for i in moved)
    return facts | {
        "ShiftPlanned": " & ".join(f"{float(rows['printed'][i]['x1_planned']):g}" for i in moved),
        "RowsUsed": {"realigned": "realigned", "printed": "as printed"}[rows["variant"]],
        "Experiments": len(rows["printed"]),
        "PrintedRows": sum(map(len, rows["tables"].values())),
        "RealignedRows": len(moved),
        "SigmaV": first["sigma_y1"],
        "SigmaT": first["sigma_T_K"],
        "SigmaL": first["sigma_x1"],
        "SigmaP": first["sigma_P_Pa"],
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
        facts[name] = percent(abs(worst(rows, quantity)["deviation"]), digits)
    sampled = {check["entry"]: check for check in checks if check["quantity"] == "sigma-sam"}
    ratios = [1 + check["deviation"] for check in sampled.values()]
    for letter, output in (("V", "y1"), ("T", "T")):
        optimal, factorial = (sampled[f"{name} {output}"]["published"] for name in ("oed3", "fed3"))
        facts[f"RatioPublished{letter}"] = f"{optimal / factorial:.2f}"
    passed = sum(check["verdict"] == "pass" for check in checks)
    return facts | {
        "ChecksPassed": f"all {passed}"
        if passed == len(checks)
        else f"{passed} of the {len(checks)}",
        "Entries": len(comparison["printed"]),
        "PrintedFailures": sum(check["verdict"] != "pass" for check in comparison["printed"]),
        "RealignedFailures": sum(check["verdict"] != "pass" for check in comparison["realigned"]),
        "PublishedSse": f"{worst(checks, 'sse')['published']:.3f}",
        "SamLow": f"{min(ratios):.2f}",
        "SamHigh": f"{max(ratios):.2f}",
    }


def fit_facts() -> Row:
    fits, sampling, model = load("fits")["designs"], load("sampling"), load("model")
    final, facts = fits["tot"], Row()
    for j, letter in enumerate("VT"):
        for name, designs, key in (("Lin", fits, "sigma_lin"), ("Sam", sampling, "sigma_sam")):
            ratio = designs["oed3"][key][j] / designs["fed3"][key][j]
            facts[f"Ratio{name}{letter}"] = f"{ratio:.2f}"
    for name, key in (("Rmse", "rmse"), ("Scaled", "sigma_lin_scaled")):
        gap = max(abs(a / b - 1) for a, b in zip(fits["oed3"][key], fits["fed3"][key], strict=True))
        facts[f"{name}Within"] = math.ceil(100 * gap)
    misses = [design["single_start_misses"] for design in sampling.values()]
    return facts | {
        "FinalSse": f"{final['sse']:.3f}",
        "FinalC": f"{final['theta'][4]:.3g}",
        "FinalBound": "on a bound" if "c12" in final["at_bound"] else "inside its range",
        "InitC": f"{fits['init']['theta'][4]:.3f}",
        "Chi": f"{final['sse']:.0f}",
        "Dof": final["dof"],
        "Misfit": f"{math.sqrt(final['sse'] / final['dof']):.1f}",
        "ChiInputs": f"{model['sse_with_input_errors']:.0f}",
        "ChiUsual": f"{model['sse_with_usual_c']:.0f}",
        "Samples": sampling["tot"]["samples"],
        "SamNoise": percent((2 * sampling["tot"]["samples"]) ** -0.5),
        "Refits": sum(design["samples"] for design in sampling.values()),
        "FailedRefits": sum(design["failed"] for design in sampling.values()),
        "MissLow": percent(min(misses)),
        "MissHigh": percent(max(misses)),
    }


def replay_facts() -> Row:
    replay = load("replay")
    second, third = replay["oed1"]["identity"], replay["oed2"]["identity"]
    stated = [both["stated"]["efficiency"] for both in replay.values()]

    def matches(name: str) -> int:
        return sum(both[name]["batch"] == both[name]["published"] for both in replay.values())

    return {
        "IdentityMatches": matches("identity"),
        "StatedMatches": matches("stated"),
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
    letters = dict(zip(dict.fromkeys(row["mixture"] for row in campaigns), "ABC", strict=True))
    medians = {}
    for row in campaigns:
        name = row["strategy"].title().replace("-", "") + letters[row["mixture"]]
        medians[f"Median{name}"] = f"{row['median']:g}"
    return medians | {
        "Campaigns": campaigns[0]["campaigns"],
        "CampaignLimit": campaigns[0]["limit"],
        "HindsightPaper": hindsight["paper"],
        "HindsightBatches": hindsight["batches"],
        "HindsightScratch": hindsight["scratch"]["found"],
        "BoundScratch": hindsight["scratch"]["bound"],
        "HindsightInit": hindsight["after_init"]["found"],
        "BoundInit": hindsight["after_init"]["bound"],
    }


if __name__ == "__main__":
    values = facts() | study_facts()
    lines = [rf"\newcommand{{\{name}}}{{{value}}}" for name, value in values.items()]
    write(ROOT / "paper" / "macros.tex", "\n".join(["% Generated by `make paper`.", *lines, ""]))
