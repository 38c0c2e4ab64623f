"""A file as grids of text cells: one for each worksheet, or for each way to split its lines.

Which grid is the right one shows only in its header, so `measurements` makes that choice.
"""

import csv
import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..errors import InputError
from .limits import LIMITS, check_limit
from .storage import decode, read_bytes

WORKBOOK, SPACES = "workbook", " "
SPARE_ROWS = 100  # for titles and notes, beyond the limit on rows of data
# Cells lie two spaces apart, or one space apart with a unit staying beside its name.
SPACED_CELLS = (r"\S+(?: \S+)*", r"\S+(?: ?/ ?\S+| \[[^\]]*\]| \([^)]*\))*")


@dataclass(frozen=True)
class Line:
    """`number` counts from 1. `spans` are the cells' places in a line of space-aligned text."""

    number: int
    cells: list[str]
    spans: tuple[tuple[int, int], ...] = ()


@dataclass(frozen=True)
class Grid:
    lines: list[Line]
    separator: str
    worksheet: str = ""


def read_grids(path: Path) -> list[Grid]:
    content = read_bytes(path)
    if content.startswith(b"PK\3\4"):
        return _worksheets(content, path)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: an old or encrypted Excel file; save it as .xlsx or as CSV")
    text = decode(content, path)
    _check_rows(sum(1 for _ in re.finditer(r"^.*\w", text, re.M)), path)
    lines = [(n, line) for n, line in enumerate(text.split("\n"), start=1) if line.strip()]
    grids = [Grid(list(_delimited(text, mark, path)), mark) for mark in "\t;,|" if mark in text]
    return grids + [Grid([_spaced(*line, cell) for line in lines], SPACES) for cell in SPACED_CELLS]


def align(header: Line, body: list[Line], path: Path) -> list[Line]:
    """In space-aligned text, give each cell of an incomplete row to the column above it."""
    complete = [line.spans for line in [header, *body] if len(line.cells) == len(header.cells)]
    extents = [(min(c)[0], max(end for _, end in c)) for c in zip(*complete, strict=True)]
    aligned = []
    for line in body:
        cells = line.cells
        if len(cells) != len(extents):
            cells = [""] * len(extents)
            for cell, (start, end) in zip(line.cells, line.spans, strict=True):
                under = [k for k, (a, b) in enumerate(extents) if start < b and a < end]
                if len(under) == 1:
                    cells[under[0]] = f"{cells[under[0]]} {cell}".strip()
                elif re.fullmatch(r"[-+.,\deE]*\d", cell):
                    raise InputError(
                        f"{path}, row {line.number}: cannot tell which column {cell!r} is in; "
                        "write - for each missing value"
                    )
        aligned.append(Line(line.number, cells))
    return aligned


def _check_rows(count: int, path: Path) -> None:
    if count > LIMITS["rows"] + SPARE_ROWS:
        check_limit(count, "rows", path)


def _delimited(text: str, mark: str, path: Path) -> Iterator[Line]:
    reader = csv.reader(io.StringIO(text), delimiter=mark, skipinitialspace=True)
    first = 1
    try:
        for cells in reader:
            if any(cell.strip() for cell in cells):
                yield Line(first, [cell.strip() for cell in cells])
            first = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}, row {first}: {error}; look for an unclosed quote") from None


def _spaced(number: int, line: str, cell: str) -> Line:
    line = re.sub(r"^(\s*)#(\s+)", r"\1\2#", line.expandtabs())  # a header may follow a #
    found = list(itertools.islice(re.finditer(cell, line), LIMITS["columns"]))
    return Line(number, [match[0] for match in found], tuple(match.span() for match in found))


def _worksheets(content: bytes, path: Path) -> list[Grid]:
    from openpyxl import load_workbook

    try:
        size = sum(entry.file_size for entry in zipfile.ZipFile(io.BytesIO(content)).infolist())
        check_limit(size, "bytes in an unpacked workbook", path)
        with warnings.catch_warnings(action="ignore"):  # about styles, which do not matter here
            values, formulas = (
                load_workbook(io.BytesIO(content), read_only=True, data_only=computed)
                for computed in (True, False)
            )
            return [
                Grid(list(_rows(sheet, formulas[sheet.title], path)), WORKBOOK, sheet.title)
                for sheet in values.worksheets
                if sheet.sheet_state == "visible"
            ]
    except InputError:
        raise
    except Exception as error:  # a damaged workbook can fail anywhere in the zip or XML readers
        raise InputError(f"{path}: cannot open it ({error}); save it as .xlsx or CSV") from None


def _rows(values: Any, formulas: Any, path: Path) -> Iterator[Line]:
    values.reset_dimensions()  # some programs record them wrongly
    formulas.reset_dimensions()
    count = 0
    for number, (row, sources) in enumerate(zip(values.rows, formulas.rows, strict=True), start=1):
        cells = list(map(_cell_text, row[: LIMITS["columns"]], sources))
        if any(cells):
            _check_rows(count := count + 1, path)
            yield Line(number, cells)


def _cell_text(cell: Any, source: Any) -> str:
    if cell.value is None:  # a formula that was never computed must not pass for an empty cell
        return "" if cell.data_type in ("s", "str") else str(source.value or "")
    if isinstance(cell.value, bool) or not isinstance(cell.value, int | float):
        return str(cell.value).strip()
    if "%" in re.sub(r'".*?"|\\.', "", cell.number_format):
        return f"{100 * cell.value:.15g}%"
    text = repr(cell.value)
    return text + "0" if re.fullmatch(r"-?\d+\.\d{3}", text) else text  # not a group of thousands
