"""Where things are, and how they are written: whole or not at all."""

import csv
import io
import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[2]
BUILD = ROOT / "build"
Row = dict[str, Any]


def write(path: Path, content: str | bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(path.name + ".part")
    try:
        draft.write_bytes(content.encode() if isinstance(content, str) else content)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def read_csv(path: Path) -> list[Row]:
    lines = path.read_text(encoding="utf-8-sig").splitlines()
    return list(csv.DictReader(line for line in lines if line.strip() and not line.startswith("#")))


def write_csv(path: Path, rows: Sequence[Mapping[str, Any]]) -> None:
    text = io.StringIO()
    writer = csv.DictWriter(text, list(rows[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    write(path, text.getvalue())


def save(name: str, result: Any) -> None:
    write(
        BUILD / f"{name}.json", json.dumps(result, indent=1, default=lambda array: array.tolist())
    )


def load(name: str) -> Any:
    return json.loads((BUILD / f"{name}.json").read_text())


def published(name: str) -> list[Row]:
    """The paper's values, for comparisons only."""
    return read_csv(ROOT / "data" / "published" / f"{name}.csv")
