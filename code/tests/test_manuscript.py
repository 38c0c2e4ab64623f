"""The manuscript builds cleanly, and what it says in words still follows from the numbers."""

import re
import shutil
import subprocess
import tarfile

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pypdf import PdfReader

import seqoed
from reproduce import study
from reproduce.files import ROOT
from reproduce.result_misfit import RedlichKister

needs_tex = pytest.mark.skipif(not shutil.which("latexmk"), reason="needs latexmk")


@needs_tex
def test_no_undefined_reference_and_nothing_past_the_margin(built):
    log = (built.root / "build" / "tex" / "main.log").read_text("latin-1")
    for complaint in ("undefined", "Overfull", "Float too large"):
        assert complaint not in log
    assert 10 <= len(PdfReader(built.root / "paper" / "main.pdf").pages) <= 14


@needs_tex
def test_the_archive_compiles_elsewhere(built, tmp_path):
    with tarfile.open(built.root / "build" / "arxiv.tar.gz") as archive:
        archive.extractall(tmp_path, filter="data")
    command = ["latexmk", "-pdf", "-interaction=nonstopmode", "main.tex"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    here, there = (
        [page.extract_text() for page in PdfReader(folder / "main.pdf").pages]
        for folder in (built.root / "paper", tmp_path)
    )
    assert here == there


def macros(built):
    text = (built.root / "paper" / "macros.tex").read_text("utf-8")
    return dict(re.findall(r"\\newcommand\{\\(\w+)\}\{(.*)\}", text))


def both(designs, measure):
    return designs[[f"{measure}_y1", f"{measure}_T"]].set_axis(["y1", "T"], axis=1)


def test_oed3_predicts_as_well_as_fed3_but_less_precisely(built):
    fits, sampling = built.designs("fits"), built.designs("sampling")
    rmse = both(fits, "rmse")
    assert_allclose(rmse.loc["oed3"], rmse.loc["fed3"], rtol=0.05)
    for sigma in (both(fits, "lin"), both(sampling, "sam")):
        assert all(sigma.loc["oed3"] / sigma.loc["fed3"] > 1.1)


def test_only_one_rough_check_is_not_about_sigma_sam(built):
    checks = built.frame("comparison", "checks")
    sampled = checks["quantity"].str.startswith("sigma-sam")
    assert all(checks["agreement"][sampled] == "roughly")
    assert list(checks["entry"][~sampled & (checks["agreement"] != "reproduced")]) == ["after oed1"]


def test_the_parameters_cannot_be_read_one_by_one(built):
    intervals, final = built.frame("intervals"), built.designs("fits").loc["tot"]
    assert all((intervals["lower"] <= final["theta"]) & (final["theta"] < intervals["upper"]))
    assert all((intervals["lower"] * intervals["upper"])[:4] < 0)
    assert intervals["lower"][4] == final["theta"][4]
    assert built.result("model")["sse_with_usual_c"] < 1.02 * final["sse"]


def test_no_reading_of_sigma_sam_comes_within_the_noise(built):
    rms = built.frame("explanations").set_index(["against", "reading"])["rms"]
    assert rms["published"].min() > 1.5 * rms["ours"].max()
    assert rms["published"].idxmin() == "planned"


def test_the_misfit_is_mostly_scatter(built):
    fits, designs = built.frame("misfit", "fits").set_index("fit"), built.designs("fits")
    factor, rmse = fits["factor"], both(designs, "rmse")
    assert fits["sse"]["nrtl"] == pytest.approx(designs["sse"]["tot"])
    assert factor["inputs"] < factor["nrtl"] < factor["virial"]
    assert factor.min() > 0.8 * factor["nrtl"]
    assert factor["quartic"] == pytest.approx(factor["nrtl"], rel=0.05)
    assert fits["sse"]["inputs"] > 4 * fits["dof"]["inputs"]
    assert (rmse.loc["tot"] / rmse.loc[["oed3", "fed3"]] > 0.8).all(axis=None)


def test_the_flexible_liquid_obeys_gibbs_duhem():
    x1, theta = np.linspace(0, 1, 2001), np.linspace(-1, 1, 8)
    one, two = np.gradient(RedlichKister().ln_gamma(x1, 370.0, theta), x1, axis=1, edge_order=2)
    assert_allclose(x1 * one, -(1 - x1) * two, atol=1e-3)


def test_the_close_neighbours_are_one_from_each_campaign(built):
    residuals = built.frame("misfit", "residuals")
    twins = residuals[residuals["x1"].isin(map(float, macros(built)["TwinRows"].split(" and ")))]
    assert sorted(twins["optimal"]) == [False, True]
    assert np.ptp(twins["T"]) > 10 * float(macros(built)["SigmaT"])


def test_the_isobars_are_consistent_but_biased_at_one_bar(built):
    verdicts = built.frame("consistency").groupby("test")["verdict"].agg(set)
    assert dict(verdicts) == {"point": {"pass"}, "area": {"pass"}, "ends": {"not applicable"}}
    ends = built.frame("consistency").query("test == 'ends'")["remark"]
    assert all(ends.str.count("too uncertain") == 2)
    assert all(built.frame("misfit", "residuals").query("bar == 1")["y1"] > 0)


def test_realistic_errors_scale_the_uncertainties_and_keep_the_comparison(built):
    realistic, stated = built.designs("realistic"), built.designs("fits").loc[["oed3", "fed3"]]
    growth = both(realistic, "lin") / both(stated, "lin")
    assert ((growth > 4) & (growth < 5)).all(axis=None)
    assert_allclose(growth.loc["oed3"], growth.loc["fed3"], rtol=0.05)
    assert_allclose(both(realistic, "rmse"), both(stated, "rmse"), rtol=0.01)


def test_the_dataset_gives_the_errors_that_we_found(built):
    page, values = (ROOT / "data" / "README.md").read_text("utf-8"), macros(built)
    rows = {"Stated": "Sigma", "Realistic": "Realistic", "Without a model": "Quartic"}
    for row, macro in rows.items():
        assert f"| {row} | {values[macro + 'V']} | {values[macro + 'T']} |" in page


def test_random_designs_predict_as_well_but_less_precisely(built):
    random, fits = built.frame("random", "measures").set_index("measure"), built.designs("fits")
    assert 0.4 < random["better"]["rmse_weighted"] < 0.6
    assert random["median"]["rmse_weighted"] == pytest.approx(random["fed3"]["rmse_weighted"], 0.03)
    assert random["better"][["lin_y1", "lin_T"]].max() < 0.25
    rmse = both(fits, "rmse")
    assert all(rmse.loc["oed3"] < rmse.loc["fed2"])
    for name in ("oed3", "fed3"):  # so the short search finds what the full one does
        assert_allclose(random[name][["rmse_y1", "rmse_T"]], rmse.loc[name], rtol=1e-6)


def test_the_two_uncertainties_are_close_for_the_larger_designs(built):
    larger = ["fed2", "oed3", "fed3", "tot"]
    sampled, linear = both(built.designs("sampling"), "sam"), both(built.designs("fits"), "lin")
    assert_allclose(sampled.loc[larger], linear.loc[larger], rtol=0.1)


def test_the_azeotrope_moves_towards_propanol_with_pressure(built):
    isobars = built.frame("model", "isobars")
    richer = (isobars["y1"] > isobars["x1"]).groupby(isobars["bar"]).sum()
    assert 1 < richer[1] < richer[2] < richer[3] < isobars["x1"].nunique() - 2


def test_the_readings_are_supported(built, case, theta):
    for part in ("realigned", "checks"):
        assert all(built.frame("comparison", part)["verdict"] == "pass")
    assert sum(built.frame("comparison", "printed")["verdict"] != "pass") > 10
    distance = built.frame("replay").groupby("after")["distance"].max()
    assert distance["oed2"] < distance["oed1"]
    unweighted = np.sum(case.model.jacobian(case.x, theta) ** 2, axis=0)
    assert np.all(unweighted[1] > 100 * unweighted[0])


def test_the_claims_about_the_campaigns(built):
    rows = built.frame("campaigns", "counts").set_index(["strategy", "mixture"])
    mean, ours, wide = rows["mean"].unstack(), "propanol + propyl acetate", "acetone + water"
    steps = mean.loc[["D-sieve", "G-exchange", "G-first", "G-first-sampled"]]
    assert steps.mean(axis=1).is_monotonic_decreasing
    assert (steps.loc["G-exchange"] - steps.loc["G-first-sampled"]).idxmin() == ours
    medians = rows["median"].unstack()[ours]
    assert medians["hindsight"] < medians["G-first-sampled"] == medians["G-exchange"]
    assert mean.loc["G-first-sampled", wide] > mean.loc["G-first", wide] - 0.2
    assert mean.loc["I-exchange", wide] > mean.loc["D-sieve", wide]
    assert (
        min(rows.drop("hindsight", level=0)["most"].min(), rows.loc["factorial", "median"].min())
        > 27
    )


def test_the_claims_about_the_lab_that_follows_another_model(built):
    errors = built.frame("campaigns", "errors").set_index(["shifts", "strategy"])
    listed, fitted = errors.loc[False], errors.loc[True]
    assert {*listed.idxmin(), *fitted.idxmin()} == {"G-first-sampled"}
    assert (fitted["T"] < listed["T"]).all()
    assert (fitted["y1"] > listed["y1"]).all()
    assert fitted.loc["factorial", "y1"] > 1.2 * listed.loc["factorial", "y1"]
    _, (mixture, theta), _ = study.truths()
    assert (errors[["y1", "T"]] > 3 * study.setting(mixture, theta)[1]).all(axis=None)


def test_init_writes_the_strategy_that_did_best(built, run):
    run("init", ".", "--components", "acetone", "water", "--pressure", "1 bar")
    written = seqoed.load_study(".").strategy
    assert (
        built.frame("campaigns", "counts")
        .groupby("strategy")["mean"]
        .mean()
        .drop("hindsight")
        .idxmin()
        == "G-first-sampled"
    )
    assert (written.criterion, written.selection, written.samples) == (
        "G",
        "exchange",
        study.SAMPLES,
    )
