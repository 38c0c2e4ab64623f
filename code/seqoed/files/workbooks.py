"""A workbook as one grid for each worksheet, with its percentages, hidden rows and merged cells."""

import io
import re
import warnings
import zipfile
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..errors import InputError
from .grid import WORKBOOK, Grid, Line, check_rows, number_cell
from .limits import check_limit

ZIP, OLD_EXCEL = b"PK\3\4", b"\xd0\xcf\x11\xe0"
TABLE, OFFICE = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("table", "office")
)
Merge = tuple[int, int, int]  # a column from 0, and its first and last row from 1


def worksheets(content: bytes, path: Path) -> list[Grid]:
    try:
        if content.startswith(OLD_EXCEL):
            return _xls(content, path)
        archive = zipfile.ZipFile(io.BytesIO(content))
        size = sum(entry.file_size for entry in archive.infolist())
        check_limit(size, "bytes in an unpacked workbook", path)
        if "content.xml" in archive.namelist():
            return _ods(archive.read("content.xml"), path)
        return _xlsx(content, path)
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:  # damage shows anywhere, and calamine's panic is no Exception
        raise InputError(
            f"{path}: cannot open it ({error}); save it as .xlsx or CSV, without a password"
        ) from None


def _filled(lines: Iterable[Line], path: Path) -> list[Line]:
    """The lines that hold something, within the limits."""
    kept = []
    for line in lines:
        if width := max((k + 1 for k, cell in enumerate(line.cells) if cell), default=0):
            check_limit(width, "columns", f"{path}, row {line.number}")
            kept.append(replace(line, cells=line.cells[:width]))
            check_rows(len(kept), path)
    return kept


def _with_merges(lines: list[Line], merges: Iterable[Merge]) -> list[Line]:
    numbers = [line.number for line in lines]
    merged: list[set[int]] = [set() for _ in lines]
    for column, first, last in merges:
        start = bisect_right(numbers, first)
        if start and numbers[start - 1] == first:
            for columns in merged[start : bisect_right(numbers, last)]:
                columns.add(column)
    return [replace(line, merged=frozenset(m)) for line, m in zip(lines, merged, strict=True)]


def _text(value: object, *, percent: bool = False) -> str:
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value).strip()
    return number_cell(value, percent=percent)


def _xlsx(content: bytes, path: Path) -> list[Grid]:
    from openpyxl import load_workbook

    with warnings.catch_warnings(action="ignore"):  # about styles, which do not matter here
        values, formulas = (
            load_workbook(io.BytesIO(content), read_only=True, data_only=computed)
            for computed in (True, False)
        )
        return [_xlsx_sheet(sheet, formulas[sheet.title], path) for sheet in values.worksheets]


def _xlsx_sheet(values: Any, formulas: Any, path: Path) -> Grid:
    values.reset_dimensions()  # some programs record them wrongly
    formulas.reset_dimensions()
    hidden, merges = _xlsx_appearance(values)
    rows = enumerate(zip(values.rows, formulas.rows, strict=True), start=1)
    lines = (Line(n, list(map(_xlsx_cell, *row)), hidden=n in hidden) for n, row in rows)
    shown = values.sheet_state == "visible"
    return Grid(_with_merges(_filled(lines, path), merges), WORKBOOK, values.title, not shown)


def _xlsx_appearance(sheet: Any) -> tuple[set[int], list[Merge]]:
    """The hidden rows and the merged cells, which openpyxl skips when it streams a sheet."""
    from defusedxml.ElementTree import iterparse
    from openpyxl.utils import range_boundaries

    hidden, merges, number = set(), [], 0
    with sheet._get_source() as source:
        for _, element in iterparse(source):
            if element.tag.endswith("}row"):
                number = int(element.get("r", number + 1))
                if element.get("hidden") in ("1", "true"):
                    hidden.add(number)
            elif element.tag.endswith("}mergeCell"):
                column, first, _, last = range_boundaries(element.get("ref"))
                merges.append((column - 1, first, last))
            element.clear()
    return hidden, merges


def _xlsx_cell(cell: Any, source: Any) -> str:
    if cell.value is None:  # a formula that was never computed must not pass for an empty cell
        return "" if cell.data_type in ("s", "str") else str(source.value or "")
    return _text(cell.value, percent="%" in re.sub(r'".*?"|\\.', "", cell.number_format))


def _xls(content: bytes, path: Path) -> list[Grid]:
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    book, grids = CalamineWorkbook.from_filelike(io.BytesIO(content)), []
    for entry in book.sheets_metadata:
        sheet = book.get_sheet_by_name(entry.name)
        rows = enumerate(sheet.to_python(skip_empty_area=False), start=1)
        lines = _filled((Line(number, list(map(_text, row))) for number, row in rows), path)
        ranges = sheet.merged_cell_ranges or []
        merges = [(column, first + 1, last + 1) for (first, column), (last, _) in ranges]
        hidden = entry.visible != SheetVisibleEnum.Visible
        grids.append(Grid(_with_merges(lines, merges), WORKBOOK, entry.name, hidden, formats=False))
    return grids


def _ods(xml: bytes, path: Path) -> list[Grid]:
    """Not through calamine, which would drop the percent signs and unfold repeats without limit."""
    from defusedxml.ElementTree import fromstring

    root, grids = fromstring(xml), []
    hiding = {
        style.get("{urn:oasis:names:tc:opendocument:xmlns:style:1.0}name")
        for style in root.iterfind(".//{*}style")
        if any(part.get(f"{TABLE}display") == "false" for part in style)
    }
    for table in root.iterfind(f".//{OFFICE}spreadsheet/{TABLE}table"):
        rows = list(_ods_rows(table, path))
        lines = _filled((line for line, _ in rows), path)
        merges = [merge for _, some in rows for merge in some]
        name, hidden = table.get(f"{TABLE}name", "?"), table.get(f"{TABLE}style-name") in hiding
        grids.append(Grid(_with_merges(lines, merges), WORKBOOK, name, hidden))
    return grids


def _ods_rows(table: Any, path: Path) -> Iterator[tuple[Line, list[Merge]]]:
    number, count = 1, 0
    for row in table.iter(f"{TABLE}table-row"):
        repeats = int(row.get(f"{TABLE}number-rows-repeated", 1))
        cells, merges = _ods_cells(row, number, path)
        if cells:
            check_rows(count := count + repeats, path)
            hidden = row.get(f"{TABLE}visibility", "visible") != "visible"
            yield from ((Line(number + k, cells, hidden=hidden), merges) for k in range(repeats))
        number += repeats


def _ods_cells(row: Sequence[Any], number: int, path: Path) -> tuple[list[str], list[Merge]]:
    cells: list[str] = []
    merges, column = [], 0
    for cell in row:
        repeats = int(cell.get(f"{TABLE}number-columns-repeated", 1))
        if cell.tag == f"{TABLE}table-cell" and (text := _ods_cell(cell)):
            check_limit(column + repeats, "columns", f"{path}, row {number}")
            cells += [""] * (column - len(cells)) + [text] * repeats
            if (height := int(cell.get(f"{TABLE}number-rows-spanned", 1))) > 1:
                merges.append((column, number, number + height - 1))
        column += repeats
    return cells, merges


def _ods_cell(cell: Any) -> str:
    kind, paragraphs = cell.get(f"{OFFICE}value-type"), cell.findall("{*}p")
    shown = "\n".join("".join(paragraph.itertext()) for paragraph in paragraphs).strip()
    if kind in ("float", "percentage", "currency") and not shown.startswith(("#", "Err:")):
        return number_cell(float(cell.get(f"{OFFICE}value")), percent=kind == "percentage")
    if formula := not paragraphs and not kind and cell.get(f"{TABLE}formula"):
        return f"={formula}"  # never computed
    return shown or str(cell.get(f"{OFFICE}string-value", ""))
