"""The manuscript builds cleanly, and what it says in words still follows from the numbers."""

import shutil
import subprocess
import tarfile

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pypdf import PdfReader

needs_tex = pytest.mark.skipif(not shutil.which("latexmk"), reason="needs latexmk")


@needs_tex
def test_no_undefined_reference_and_nothing_past_the_margin(built):
    log = (built.root / "build" / "tex" / "main.log").read_text("latin-1")
    for complaint in ("undefined", "Overfull", "Float too large"):
        assert complaint not in log
    assert 10 <= len(PdfReader(built.root / "paper" / "main.pdf").pages) <= 14


@needs_tex
def test_the_archive_compiles_elsewhere(built, tmp_path):
    built.make("arxiv")
    with tarfile.open(built.root / "build" / "arxiv.tar.gz") as archive:
        archive.extractall(tmp_path, filter="data")
    command = ["latexmk", "-pdf", "-interaction=nonstopmode", "main.tex"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    here, there = (
        [page.extract_text() for page in PdfReader(folder / "main.pdf").pages]
        for folder in (built.root / "paper", tmp_path)
    )
    assert here == there


def both(designs, measure):
    return designs[[f"{measure}_y1", f"{measure}_T"]].set_axis(["y1", "T"], axis=1)


def test_oed3_predicts_as_well_as_fed3_but_less_precisely(built):
    fits, sampling = built.designs("fits"), built.designs("sampling")
    rmse = both(fits, "rmse")
    assert_allclose(rmse.loc["oed3"], rmse.loc["fed3"], rtol=0.05)
    for sigma in (both(fits, "lin"), both(sampling, "sam")):
        assert all(sigma.loc["oed3"] / sigma.loc["fed3"] > 1.1)


def test_most_of_the_error_is_a_misfit_that_input_errors_do_not_explain(built):
    fits, model = built.designs("fits"), built.result("model")
    rmse = both(fits, "rmse")
    assert (rmse.loc["tot"] / rmse.loc[["oed3", "fed3"]] > 0.8).all(axis=None)
    assert model["sse_with_input_errors"] > 4 * fits["dof"]["tot"]
    assert model["sse_with_usual_c"] < 1.02 * fits["sse"]["tot"]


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
    mixtures = {}
    for row in built.result("campaigns"):
        mixtures.setdefault(row["mixture"], {})[row["strategy"]] = row
    hindsight = mixtures["propanol + propyl acetate"].pop("hindsight")
    assert hindsight["median"] < mixtures["propanol + propyl acetate"]["G-exchange"]["median"]
    ours = mixtures["propanol + propyl acetate"]
    assert ours["D-sieve"]["fewer"] < ours["D-exchange"]["fewer"] < ours["G-exchange"]["fewer"]
    for rows in mixtures.values():
        best = rows.pop("G-exchange")
        assert best["median"] < min(row["median"] for row in rows.values())
        assert min(best["most"], rows["factorial"]["median"]) > 27
    wide = mixtures["acetone + water"]
    assert wide["I-exchange"]["median"] > wide["D-sieve"]["median"]
