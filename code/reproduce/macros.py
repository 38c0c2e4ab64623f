"""Every number in the manuscript, and every word that depends on one, as a LaTeX macro."""

import math
from typing import Any

import pandas as pd

from .files import ROOT, Row, frame, load, write

LETTERS = {"V": "y1", "T": "T"}


def percent(share: float, digits: int = 0) -> str:
    return f"{100 * share:.{digits}f}"


def worst(checks: pd.DataFrame, quantity: str | None = None) -> float:
    chosen = checks[checks["quantity"] == quantity] if quantity else checks
    return float(chosen["deviation"].abs().max())


def by_design(result: str) -> Any:
    return frame(result, "designs").set_index("design")


def data_facts() -> Row:
    printed, facts = frame("rows", "printed"), {}
    planned, first = printed["x1_planned"].astype(float), printed.iloc[0]
    moved = planned[frame("rows", "realigned")["realigned"] == "true"].sort_values()
    for variant in ("printed", "realigned"):
        x1 = frame("rows", variant)["x1"]
        facts[f"{variant.title()}Miss"] = f"{(x1.astype(float) - planned).abs().max():.2f}"
        facts[f"Shift{variant.title()}"] = " & ".join(x1[moved.index])
    return facts | {
        "ShiftPlanned": " & ".join(moved.map("{:g}".format)),
        "RowsUsed": {"realigned": "realigned", "printed": "as printed"}[load("rows")["variant"]],
        "Experiments": len(printed),
        "PrintedRows": len(frame("rows", "tables")),
        "RealignedRows": len(moved),
        "SigmaV": first["sigma_y1"],
        "SigmaT": first["sigma_T_K"],
        "SigmaL": first["sigma_x1"],
        "SigmaP": first["sigma_P_Pa"],
    }


def comparison_facts() -> Row:
    checks, realigned, printed = (
        frame("comparison", part) for part in ("checks", "realigned", "printed")
    )
    facts = {}
    for name, rows, quantity, digits in [
        ("EstimateWorst", checks, "estimate", 2),
        ("RmseWorst", checks, "rmse", 2),
        ("LinWorst", checks, "sigma-lin", 2),
        ("SamWorst", checks, "sigma-sam", 0),
        ("SamMean", checks, "sigma-sam-mean", 0),
        ("RealignedWorst", realigned, None, 2),
        ("PrintedWorst", printed, None, 0),
        ("PrintedRmse", printed, "rmse", 0),
        ("PrintedLin", printed, "sigma-lin", 0),
    ]:
        facts[name] = percent(worst(rows, quantity), digits)
    sampled = checks.query("quantity == 'sigma-sam'").set_index("entry")
    for letter, output in LETTERS.items():
        optimal, factorial = sampled["published"][[f"oed3 {output}", f"fed3 {output}"]]
        facts[f"RatioPublished{letter}"] = f"{optimal / factorial:.2f}"
    passed, sse = checks["verdict"].eq("pass").sum(), checks.query("quantity == 'sse'").iloc[0]
    return facts | {
        "ChecksPassed": f"all {passed}"
        if passed == len(checks)
        else f"{passed} of the {len(checks)}",
        "Entries": len(printed),
        "PrintedFailures": printed["verdict"].eq("FAIL").sum(),
        "RealignedFailures": realigned["verdict"].eq("FAIL").sum(),
        "PublishedSse": f"{sse['published']:.3f}",
        "SamLow": f"{1 + sampled['deviation'].min():.2f}",
        "SamHigh": f"{1 + sampled['deviation'].max():.2f}",
    }


def fit_facts() -> Row:
    fits, sampling, model = by_design("fits"), by_design("sampling"), load("model")
    measures = fits.join(sampling.filter(like="sam_")).filter(regex="_(y1|T)$")
    final, ratios, facts = fits.loc["tot"], measures.loc["oed3"] / measures.loc["fed3"], Row()
    for letter, output in LETTERS.items():
        for name in ("lin", "sam"):
            facts[f"Ratio{name.title()}{letter}"] = f"{ratios[f'{name}_{output}']:.2f}"
    for name in ("rmse", "scaled"):
        gap = (ratios.filter(like=name) - 1).abs().max()
        facts[f"{name.title()}Within"] = math.ceil(100 * gap)
    return facts | {
        "FinalSse": f"{final['sse']:.3f}",
        "FinalC": f"{final['theta'][4]:.3g}",
        "FinalBound": "on a bound" if "c12" in final["at_bound"] else "inside its range",
        "InitC": f"{fits['theta']['init'][4]:.3f}",
        "Chi": f"{final['sse']:.0f}",
        "Dof": final["dof"],
        "Misfit": f"{math.sqrt(final['sse'] / final['dof']):.1f}",
        "ChiInputs": f"{model['sse_with_input_errors']:.0f}",
        "ChiUsual": f"{model['sse_with_usual_c']:.0f}",
        "Samples": sampling["samples"]["tot"],
        "SamNoise": percent((2 * sampling["samples"]["tot"]) ** -0.5),
        "Refits": sampling["samples"].sum(),
        "FailedRefits": sampling["failed"].sum(),
        "MissLow": percent(sampling["misses"].min()),
        "MissHigh": percent(sampling["misses"].max()),
    }


def replay_facts() -> Row:
    replay = frame("replay")
    identity, stated = (rows for _, rows in replay.groupby("covariance"))
    second, third = identity.iloc[1], identity.iloc[2]
    return {
        "IdentityMatches": identity["different"].eq(0).sum(),
        "StatedMatches": stated["different"].eq(0).sum(),
        "SecondEfficiency": percent(second["efficiency"], 1),
        "SecondIsHeaviest": "is" if second["heaviest"] == second["published"] else "is not",
        "StatedLow": percent(stated["efficiency"].min()),
        "StatedHigh": percent(stated["efficiency"].max()),
        "SecondDistance": f"{second['distance']:.3f}",
        "SecondStops": "would" if second["distance"] < 0.1 else "would not",
        "ThirdDistance": f"{third['distance']:.3f}",
    }


def facts() -> Row:
    return data_facts() | comparison_facts() | fit_facts() | replay_facts()


def study_facts() -> Row:
    hindsight, campaigns = load("hindsight"), frame("campaigns")
    letters = campaigns["mixture"].map(dict(zip(campaigns["mixture"].unique(), "ABC", strict=True)))
    names = "Median" + campaigns["strategy"].str.title().str.replace("-", "") + letters
    return dict(zip(names, campaigns["median"].map("{:g}".format), strict=True)) | {
        "Campaigns": campaigns["campaigns"].iloc[0],
        "CampaignLimit": campaigns["limit"].iloc[0],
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
