"""Today's code beside an earlier commit's, each in processes of its own."""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from reproduce.files import ROOT

from .measure import Rows, timed

COMMIT = "23d2f29"


def beside_release() -> Rows:
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.run(
            ["git", "archive", COMMIT, "code/seqoed"], cwd=ROOT, capture_output=True
        )
        if archive.returncode:
            yield f"Beside {COMMIT}", "left out: it needs the git history", "", "", ""
            return
        subprocess.run(["tar", "-x"], input=archive.stdout, cwd=folder, check=True)
        sources = {COMMIT: Path(folder, "code"), "today": ROOT / "code"}
        yield from _exchange(sources)
        yield from _next(sources, Path(folder))


def _python(source: Path, *arguments: str | Path) -> bytes:
    return subprocess.check_output(
        [sys.executable, "-P", *arguments], env=os.environ | {"PYTHONPATH": str(source)}
    )


def _exchange(sources: dict[str, Path]) -> Rows:
    script = Path(__file__).with_name("exchange.py")
    # In turns, so that a slow spell of the machine cannot fall on one of them alone.
    turns = [[json.loads(_python(source, script)) for source in sources.values()] for _ in range(3)]
    for work in turns[0][0]:
        (slow, before), (fast, after) = (min(turn[k][work] for turn in turns) for k in (0, 1))
        yield f"G-exchange, {work}", COMMIT, f"{1e3 * slow:.0f} ms", "", f"mean Ψ {before:.4f}"
        yield "", "today", f"{1e3 * fast:.0f} ms", f"{slow / fast:.1f}×", f"mean Ψ {after:.4f}"


def _next(sources: dict[str, Path], folder: Path) -> Rows:
    def times() -> Iterator[float]:
        for name, source in sources.items():
            _python(source, "-m", "seqoed", "init", folder / name, "--example")
            yield timed(partial(_python, source, "-m", "seqoed", "next", folder / name), 5)[0]

    slow, fast = times()
    yield "`seqoed next` on the example, again", COMMIT, f"{slow:.2f} s", "", ""
    yield "", "today", f"{fast:.2f} s", f"{slow / fast:.1f}×", ""
