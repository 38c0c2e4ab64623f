"""The manuscript builds cleanly, and what it says in words still follows from the numbers."""

import shutil
import subprocess
import tarfile

import numpy as np
import pytest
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


def test_oed3_predicts_as_well_as_fed3_but_less_precisely(built):
    fits, sampling = built.result("fits")["designs"], built.result("sampling")
    assert fits["oed3"]["rmse"] == pytest.approx(fits["fed3"]["rmse"], rel=0.05)
    for designs, key in ((fits, "sigma_lin"), (sampling, "sigma_sam")):
        assert np.all(np.divide(designs["oed3"][key], designs["fed3"][key]) > 1.1)


def test_most_of_the_error_is_a_misfit_that_input_errors_do_not_explain(built):
    fits, model = built.result("fits")["designs"], built.result("model")
    for name in ("oed3", "fed3"):
        assert np.all(np.divide(fits["tot"]["rmse"], fits[name]["rmse"]) > 0.8)
    assert model["sse_with_input_errors"] > 4 * fits["tot"]["dof"]
    assert model["sse_with_usual_c"] < 1.02 * fits["tot"]["sse"]


def test_the_two_uncertainties_are_close_for_the_larger_designs(built):
    fits, sampling = built.result("fits")["designs"], built.result("sampling")
    for name in ("fed2", "oed3", "fed3", "tot"):
        assert sampling[name]["sigma_sam"] == pytest.approx(fits[name]["sigma_lin"], rel=0.1)


def test_the_azeotrope_moves_towards_propanol_with_pressure(built):
    model = built.result("model")
    richer = [np.sum(np.array(curve)[:, 0] > model["x1"]) for curve in model["isobars"].values()]
    assert 1 < richer[0] < richer[1] < richer[2] < len(model["x1"]) - 2


def test_the_readings_are_supported(built, case, theta):
    comparison, replay = built.result("comparison"), built.result("replay")
    assert all(
        check["verdict"] == "pass" for check in comparison["realigned"] + comparison["checks"]
    )
    assert sum(check["verdict"] != "pass" for check in comparison["printed"]) > 10
    assert max(replay["oed2"]["identity"]["distances"]) < max(
        replay["oed1"]["identity"]["distances"]
    )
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
