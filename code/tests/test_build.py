"""What `make` promises: it recomputes what has changed, no more, and always to the same bytes."""

import re

import pytest
from pypdf import PdfReader

from reproduce import files


def edit(path, old, new):
    text = path.read_text("utf-8")
    assert old in text
    path.write_text(text.replace(old, new), "utf-8")


def test_a_clone_recomputes_every_committed_result(built):
    for figure in (built.root / "figures").iterdir():
        assert f"figure {figure.stem}\n" in built.log
    for table in (built.root / "tables").iterdir():
        assert f"table {table.stem}\n" in built.log


def test_a_second_run_does_nothing(built):
    def times():
        return {path: path.stat().st_mtime_ns for path in built.root.rglob("*")}

    before = times()
    assert "Verdict" in built.make("all")
    assert times() == before


def test_two_runs_give_the_same_bytes(built, tmp_path):
    again = built.copy(tmp_path / "again")
    again.make("clean")
    again.make("-j4", "all")
    for pattern in ("tables/*", "figures/*", "paper/*", "build/results.pdf"):
        for path in built.root.glob(pattern):
            assert (again.root / path.relative_to(built.root)).read_bytes() == path.read_bytes(), (
                path
            )


def test_a_changed_module_rebuilds_what_depends_on_it(built):
    plan = built.make("--dry-run", "--what-if=code/seqoed/estimation.py", "all")
    assert "table rmse" in plan
    assert "figure sigma-sam" in plan
    assert "table antoine" not in plan


def test_a_corrected_raw_value_reaches_the_tables_and_the_text(built, tmp_path):
    changed = built.copy(tmp_path / "changed")
    edit(changed.root / "data" / "raw" / "optimal-designs.csv", "407.73", "407.23")
    changed.make("table-optimal-designs", "table-rmse", "paper/macros.tex")
    assert "407.23" in (changed.root / "tables" / "optimal-designs.tex").read_text()
    sse = f"{changed.designs('fits')['sse']['tot']:.3f}"
    assert sse != "1410.005"
    for name in ("tables/rmse.tex", "paper/macros.tex"):
        assert sse in (changed.root / name).read_text()


def test_a_bad_raw_value_stops_the_build_and_is_named(built, tmp_path):
    broken = built.copy(tmp_path / "broken")
    edit(broken.root / "data" / "raw" / "optimal-designs.csv", "407.73", "4o7.73")
    assert "optimal-designs.csv, row 1: T [K] cannot be '4o7.73'" in broken.make("all", check=False)
    assert broken.result("rows") == built.result("rows")


def test_an_interrupted_write_leaves_the_old_file(tmp_path, monkeypatch):
    def interrupted(path, content):
        path.write_text("half")
        raise KeyboardInterrupt

    files.write(tmp_path / "table.csv", "whole")
    monkeypatch.setattr(type(tmp_path), "write_bytes", interrupted)
    with pytest.raises(KeyboardInterrupt):
        files.write(tmp_path / "table.csv", "other")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [
        ("table.csv", "whole")
    ]


def test_without_tex_it_says_what_to_install(built):
    assert "install texlive-latex-recommended and latexmk" in built.make("all", "TEX=")


def test_the_booklet_has_the_verdict_and_every_exhibit(built):
    text = " ".join(
        page.extract_text() for page in PdfReader(built.root / "build" / "results.pdf").pages
    )
    assert "Verdict: PASS" in text
    for folder, pattern in (("tables", "*.tex"), ("figures", "*.pdf")):
        for path in (built.root / folder).glob(pattern):
            assert re.search(rf"{folder[:-1].title()} \d+ \({path.stem}\)", text)
