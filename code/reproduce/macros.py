"""Every number in the manuscript, and every word that depends on one, as a LaTeX macro."""

import math
from typing import Any

import pandas as pd

from .files import ROOT, Row, by_design, frame, load, write

LETTERS = {"V": "y1", "T": "T"}


def percent(share: float, digits: int = 0) -> str:
    return f"{100 * share:.{digits}f}"


def worst(checks: pd.DataFrame, quantity: str | None = None) -> float:
    chosen = checks[checks["quantity"] == quantity] if quantity else checks
    return float(chosen["deviation"].abs().max())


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
    counts, sse = checks["agreement"].value_counts(), checks.query("quantity == 'sse'").iloc[0]
    return facts | {
        "Checks": len(checks),
        "Reproduced": counts.get("reproduced", 0),
        "Rough": counts.get("roughly", 0),
        "Missed": counts.get("missed", 0),
        "Entries": len(printed),
        "PrintedFailures": printed["verdict"].eq("FAIL").sum(),
        "RealignedFailures": realigned["verdict"].eq("FAIL").sum(),
        "PublishedSse": f"{sse['published']:.3f}",
        "SamLow": f"{1 + sampled['deviation'].min():.2f}",
        "SamHigh": f"{1 + sampled['deviation'].max():.2f}",
    }


def fit_facts() -> Row:
    fits, sampling = by_design("fits"), by_design("sampling")
    measures = fits.join(sampling.filter(like="sam_")).filter(regex="_(y1|T)$")
    final, ratios, facts = fits.loc["tot"], measures.loc["oed3"] / measures.loc["fed3"], Row()
    for letter, output in LETTERS.items():
        for name in ("lin", "sam"):
            facts[f"Ratio{name.title()}{letter}"] = f"{ratios[f'{name}_{output}']:.2f}"
        equal = measures[f"lin_{output}"]["oed3"] / measures[f"lin_{output}"]["fed2"]
        facts[f"RatioEqual{letter}"] = f"{equal:.2f}"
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
        "Samples": sampling["samples"]["tot"],
        "Refits": sampling["samples"].sum(),
        "FailedRefits": sampling["failed"].sum(),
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


def misfit_facts() -> Row:
    fits: Any = frame("misfit", "fits").set_index("fit")
    residuals = frame("misfit", "residuals").sort_values(["bar", "x1"], ignore_index=True)
    steps = residuals.groupby("bar")[["x1", "T"]].diff().abs()
    worst_twin = int(steps["T"].where(steps["x1"] < 0.01).argmax())
    twins, lowest = residuals.iloc[[worst_twin - 1, worst_twin]], residuals.query("bar == 1")
    factors = fits["factor"][["inputs", "virial", "all", "quartic"]]
    limits = frame("consistency").groupby("test")["limit"].max()
    return {f"Factor{name.title()}": f"{value:.1f}" for name, value in factors.items()} | {
        "ChiUsual": f"{load('model')['sse_with_usual_c']:.0f}",
        "ParametersAll": fits["parameters"]["all"],
        "ParametersQuartic": fits["parameters"]["quartic"],
        "QuarticV": f"{fits['y1']['quartic']:.4f}",
        "QuarticT": f"{fits['T']['quartic']:.2f}",
        "TwinBar": twins["bar"].iloc[0],
        "TwinRows": " and ".join(twins["x1"].map("{:.4f}".format)),
        "TwinGap": f"{steps['T'][worst_twin]:.2f}",
        "LowestRows": len(lowest),
        "LowestPositive": lowest["y1"].gt(0).sum(),
        "LowestBias": f"{lowest['y1'].mean():.3f}",
        "PointLimit": f"{limits['point']:g}",
        "AreaLimit": f"{limits['area']:g}",
    }


def realistic_facts() -> Row:
    realistic, designs, facts = load("realistic"), by_design("realistic"), Row()
    ratios = designs.loc["oed3"] / designs.loc["fed3"]
    for (letter, output), sigma in zip(LETTERS.items(), realistic["sigma"], strict=True):
        facts[f"Realistic{letter}"] = f"{sigma:g}"
        facts[f"RatioRealistic{letter}"] = f"{ratios[f'lin_{output}']:.2f}"
    return facts | {
        "RealisticRmseWithin": math.ceil(100 * (ratios.filter(like="rmse") - 1).abs().max()),
        "RealisticChi": f"{realistic['sse']:.0f}",
        "RealisticRise": f"{realistic['rise']:.1f}",
        "UsualC": realistic["usual_c"],
    }


def random_facts() -> Row:
    measures, draws = frame("random", "measures").set_index("measure"), frame("random", "draws")
    return {
        "Draws": len(draws),
        "RandomRmse": percent(measures["better"]["rmse_weighted"]),
        "RandomRmseV": percent(measures["better"]["rmse_y1"]),
        "RandomRmseT": percent(measures["better"]["rmse_T"]),
        "RandomLinV": percent(measures["better"]["lin_y1"]),
        "RandomLinT": percent(measures["better"]["lin_T"]),
    }


def reading_facts() -> Row:
    rms = frame("explanations").set_index("reading")["rms"]
    noise = rms.filter(like="seed")
    return {
        f"Rms{name.title()}": percent(rms[name]) for name in ("stated", "single", "planned")
    } | {
        "NoiseLow": percent(noise.min(), 1),
        "NoiseHigh": percent(noise.max(), 1),
    }


def reproduction_facts() -> Row:
    return data_facts() | comparison_facts() | fit_facts() | replay_facts()


def study_facts() -> Row:
    hindsight, campaigns = load("hindsight"), frame("campaigns", "counts")
    letters = campaigns["mixture"].map(dict(zip(campaigns["mixture"].unique(), "ABC", strict=True)))
    names, facts = campaigns["strategy"].str.title().str.replace("-", ""), Row()
    facts.update(
        zip("Median" + names + letters, campaigns["median"].map("{:g}".format), strict=True)
    )
    facts.update(
        {f"Mean{n}": f"{m:.1f}" for n, m in campaigns["mean"].groupby(names).mean().items()}
    )
    return facts | {
        "DesignRefits": load("campaigns")["samples"],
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
    parts = (
        reproduction_facts,
        misfit_facts,
        realistic_facts,
        random_facts,
        reading_facts,
        study_facts,
    )
    # Not merged into one dictionary: LaTeX then refuses a name that two parts use.
    lines = [
        rf"\newcommand{{\{name}}}{{{value}}}" for part in parts for name, value in part().items()
    ]
    write(ROOT / "paper" / "macros.tex", "\n".join(["% Generated by `make paper`.", *lines, ""]))
