"""Results recomputed from data/raw, against the published values and the committed files."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import seqoed
from reproduce.files import ROOT, published, read_text_table, records

# σ_sam from an independent NumPy and SciPy calculation with 6,000 samples, in the tables' order.
INDEPENDENT = {
    "y1": 1e-4 * np.array([20.11, 11.26, 10.66, 6.53, 7.24, 5.96, 4.84, 3.89]),
    "T": 1e-2 * np.array([9.15, 3.55, 3.38, 2.42, 2.15, 2.00, 1.56, 1.25]),
}


def read_csv(path):
    return records(read_text_table(path))


def numbers(rows, *columns):
    return np.array([[float(row[column]) for column in columns] for row in rows])


def ours(built, name, *columns):
    return numbers(read_csv(built.root / "tables" / f"{name}.csv"), *columns)


def test_the_estimate(built, case):
    new, old = ours(built, "estimate", "value")[:, 0], numbers(published("estimate"), "value")[:, 0]
    assert_allclose(new, old, rtol=0.01)
    sse = [np.sum(((case.model.predict(case.x, t) - case.y) / case.sigma) ** 2) for t in (new, old)]
    assert sse[0] <= sse[1]


@pytest.mark.parametrize(
    ("name", "tolerance"), [("rmse", 0.005), ("sigma-lin", 0.01), ("sigma-sam", 0.3)]
)
def test_the_published_tables(built, name, tolerance):
    columns = ("size", "y1", "T")
    assert_allclose(ours(built, name, *columns), numbers(published(name), *columns), rtol=tolerance)


def test_sigma_sam_on_average_and_against_an_independent_calculation(built):
    new = ours(built, "sigma-sam", "y1", "T")
    assert np.abs(new / numbers(published("sigma-sam"), "y1", "T") - 1).mean() <= 0.12
    assert_allclose(new.T, list(INDEPENDENT.values()), rtol=0.12)


def test_the_replayed_batches(built):
    rows = read_csv(built.root / "tables" / "replay.csv")
    identity, stated = rows[0::2], rows[1::2]
    assert [row["regenerated"] == row["published"] for row in identity] == [True, False, True]
    assert float(identity[1]["efficiency"]) >= 0.97
    assert [row["regenerated"] for row in stated] == [
        "(3,0) (5,9) (6,0)",
        "(3,0) (5,9) (8,0)",
        "(3,0) (5,9) (6,0)",
    ]
    assert_allclose(numbers(stated, "efficiency")[:, 0], [0.990, 0.894, 0.866], atol=1e-3)


def test_the_comparison_passes_and_fails_on_the_rows_as_printed(built, tmp_path):
    assert "Verdict: PASS, all 58" in built.log
    printed = built.copy(tmp_path / "printed")
    printed.make("ROWS=printed", "build/summary.txt")
    assert "Verdict: FAIL" in (printed.root / "build" / "summary.txt").read_text()
    checks = printed.result("comparison")["checks"]
    failed = {
        (check["quantity"], check["entry"].split()[0])
        for check in checks
        if check["verdict"] == "FAIL"
    }
    assert {("sigma-lin", "init"), ("rmse", "fed1")} <= failed
    assert not {design for _, design in failed} & {"fed3", "tot"}


GENERATED = [
    *(f"tables/{path.name}" for path in sorted((ROOT / "tables").glob("*.*"))),
    "paper/macros.tex",
    "data/experiments.csv",
    "data/datapackage.json",
    "data/study.toml",
    "code/seqoed/resources/experiments.csv",
    "code/seqoed/resources/antoine.csv",
]


@pytest.mark.parametrize("name", GENERATED)
def test_committed_files_agree_with_regenerated_ones(built, name):
    """Another processor may round differently: a result may move by 0.2%, or in its last digit."""
    old, new = (
        re.split(r"([+-]?\d+\.?\d*(?:e[+-]\d+)?)", (root / name).read_text("utf-8"))
        for root in (ROOT, built.root)
    )
    assert old[0::2] == new[0::2]
    for before, after in zip(old[1::2], new[1::2], strict=True):
        if name.startswith(("data", "code")):
            assert before == after
        elif name.endswith(".csv"):
            assert float(after) == pytest.approx(
                float(before), rel=2e-3, abs=2e-3 * ("comparison" in name)
            )
        else:
            digit = 1.01 * 10.0 ** -len(before.partition(".")[2])
            assert float(after) == pytest.approx(
                float(before), rel=2e-3, abs=digit + 0.2 * ("comparison" in name)
            )


def test_the_packaged_data_are_the_raw_data(case):
    packaged = seqoed.load_case_study()
    assert_array_equal(
        np.hstack([packaged.x, packaged.y, packaged.planned]),
        np.hstack([case.x, case.y, case.planned]),
    )
    assert [len(rows) for rows in packaged.designs.values()] == [6, 9, 9, 12, 15, 15, 27, 36]
