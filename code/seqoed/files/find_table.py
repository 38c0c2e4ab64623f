"""Find the table in a measurement file: its header, its units and the lines that hold results."""

import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from ..errors import InputError, suggestion
from . import numerals
from .formats import SPACES, SPARE_ROWS, WORKBOOK, Grid, Line, align, read_grids
from .headers import Header, Vocabulary, choose, recognise
from .limits import check_limit

SUMMARY = re.compile(r"(?i)(totals?|sum|summe|mean|average|avg|median|min|max|std|stdev)\W*")


@dataclass(frozen=True)
class Layout:
    """`notes` is the text around the table, and `unread` names the other columns of numbers.

    `first_run` is set if this is one of our run sheets.
    """

    path: Path
    separator: str
    header_row: int
    headers: dict[tuple[str, str], Header]
    inputs: tuple[str, ...]
    lines: list[Line]
    skipped: list[int]
    unread: list[str]
    notes: str
    first_run: int | None

    @property
    def is_run_sheet(self) -> bool:
        return self.first_run is not None

    @cached_property
    def decimal_marks(self) -> set[str]:
        cells = [cell for header in self.headers.values() for cell in self.column(header)]
        return numerals.decimal_marks(cells)

    def main_header(self, variable: str) -> Header | None:
        """The column of its realised values, or else of its planned ones."""
        return self.headers.get((variable, "value")) or self.headers.get((variable, "planned"))

    def column(self, header: Header) -> list[str]:
        return [_cell(line, header) for line in self.lines]

    def place(self, i: int, header: Header) -> str:
        return f"{self.path}, row {self.lines[i].number}, column {header.text!r}"


def find_layout(path: Path, vocabulary: Vocabulary, worksheet: str | None) -> Layout:
    grid, position = _best_grid(path, vocabulary, worksheet)
    head, body = grid.lines[position], grid.lines[position + 1 :]
    found = recognise(head.cells, vocabulary)
    comments = [line for line in body if _is_comment(line, found)]
    body = [line for line in body if not _is_comment(line, found)]
    if grid.separator == SPACES:
        body = align(head, body, path)
    if body and _holds_units(body[0], found):
        found = recognise(head.cells, vocabulary, body.pop(0).cells)
    headers = choose(found, vocabulary, f"{path}, row {head.number}")

    lines, skipped = [], []
    for line in body:
        cells = [_cell(line, header) for header in headers.values()]
        if any(
            "\n" in cell and len(cell.split(grid.separator)) > 2 * len(cells) for cell in line.cells
        ):
            raise InputError(f"{path}, row {line.number}: a quote is not closed; remove it")
        if all(map(numerals.is_missing, cells)) or line.cells == head.cells:
            continue
        if _score(line, vocabulary) > 1:
            raise InputError(
                f"{path}, row {line.number}: a second table starts here; give it a file of its own"
            )
        if not any(map(_is_number, cells)) or SUMMARY.fullmatch(line.cells[0]):
            skipped.append(line)
        elif grid.separator == "," and any(map(_is_number, line.cells[len(head.cells) :])):
            raise InputError(
                f"{path}, row {line.number}: more numbers than the header has columns. "
                "With decimal commas, separate the cells by semicolons."
            )
        else:
            lines.append(line)
    check_limit(len(lines), "rows", path)

    ours = head.cells[0].lower() == "run" and (vocabulary.inputs[0], "planned") in headers
    runs = [
        int(line.cells[0]) for line in lines if ours and re.fullmatch("[0-9]{1,9}", line.cells[0])
    ]
    used = {header.index for header in headers.values()} | ({0} if ours else set())
    around = [*grid.lines[:position], *comments, *skipped]
    return Layout(
        path=path,
        separator=grid.separator,
        header_row=head.number,
        headers=headers,
        inputs=tuple(vocabulary.inputs),
        lines=lines,
        skipped=[line.number for line in skipped],
        unread=[
            text
            for k, text in enumerate(head.cells)
            if k not in used
            and any(map(_is_number, (c for line in lines for c in line.cells[k : k + 1])))
        ],
        notes=" ".join(cell for line in around for cell in line.cells),
        first_run=min(runs, default=None),
    )


def _best_grid(path: Path, vocabulary: Vocabulary, worksheet: str | None) -> tuple[Grid, int]:
    """The grid and the line in it that name the most variables."""
    grids = read_grids(path)
    if worksheet and grids and grids[0].separator == WORKBOOK:
        names = [grid.worksheet for grid in grids]
        if worksheet not in names:
            raise InputError(f"{path}: no worksheet {worksheet!r}. {suggestion(worksheet, names)}")
        grids = [grids[names.index(worksheet)]]
    found = []
    for grid in grids:
        scores = [_score(line, vocabulary) for line in grid.lines[:SPARE_ROWS]]
        if (best := max(scores, default=0)) > 0:
            position = scores.index(best)
            # A title may name the variables too, but the header is the one with numbers below.
            while best in scores[position + 1 : position + 3] and not _has_numbers(
                grid.lines[position + 1]
            ):
                position = scores.index(best, position + 1)
            below = grid.lines[position + 1 : position + 4]
            found.append((best + 10 * any(map(_has_numbers, below)), grid, position))
    if not found:
        raise InputError(
            f"{path}: found no header that names "
            f"{', '.join([*vocabulary.inputs, *vocabulary.outputs])}. Put such a row above the "
            "numbers, or name the columns under [columns] in the study file."
        )
    if (
        len(tables := [grid.worksheet for score, grid, _ in found if grid.worksheet and score > 11])
        > 1
    ):
        raise InputError(
            f"{path}: the worksheets {', '.join(map(repr, tables))} all hold measurements. Choose "
            'at the top of the study file: worksheet = "..."'
        )
    return max(found, key=lambda option: option[0])[1:]


def _score(line: Line, vocabulary: Vocabulary) -> float:
    """How many variables a line names. One with words that are not understood counts for less."""
    if _has_numbers(line):
        return 0
    headers = recognise(line.cells, vocabulary)
    clear = {header.variable for header in headers if not header.doubt}
    return len(clear) + 0.1 * len({header.variable for header in headers} - clear)


def _is_number(cell: str) -> bool:
    parts = numerals.split(cell)
    return parts is not None and len(parts[1]) < 8


def _has_numbers(line: Line) -> bool:
    """Whether at least half of its filled cells are numbers."""
    numbers = sum(map(_is_number, line.cells))
    return numbers > 0 and 2 * numbers >= sum(map(bool, line.cells))


def _is_comment(line: Line, headers: list[Header]) -> bool:
    """A line after a #, or a rule. A # in a column that is not read is part of a label."""
    first = line.cells[0] if line.cells else ""
    if all(set(cell) <= set("-=_:+") for cell in line.cells):
        return True
    labelled = all(header.index for header in headers) and re.fullmatch(r"#\s?\d+", first)
    return first.startswith("#") and not labelled and not re.match(r"#(N/A|[A-Z/0]+[!?])", first)


def _holds_units(line: Line, headers: list[Header]) -> bool:
    cells = [_cell(line, header) for header in headers]
    if any(_is_number(cell) and cell != "1" for cell in cells) or not any(
        re.search(r"[^\d\s.,-]", c) for c in cells
    ):
        return False
    return sum(map(bool, line.cells)) > 1 or len("".join(cells)) < 6


def _cell(line: Line, header: Header) -> str:
    return line.cells[header.index] if header.index < len(line.cells) else ""
