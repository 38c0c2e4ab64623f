"""Which rows of a study's files are one and the same run, so that each run counts exactly once.

On run sheets, a run is known by its number and its plan. Other rows are known by their values, if
their files have so much in common that one must be a copy: a lone coincidence is a replicate.
The rows of one run may fill each other's gaps, but may not disagree.
"""

import itertools
import math
import re
from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass

from ..errors import InputError
from ..files.measurements import Measurements

Key = tuple[str, str]  # a variable and its role
SAME_PLAN = 5e-3  # relative: a spreadsheet program may save a plan as it shows it, rounded
TOO_MANY_FOR_CHANCE = 3  # identical rows in two files
COPY = re.compile(r"(?i)\b(copy|kopie|copie|copia|backup|bak|old|conflicted)\b")


@dataclass(frozen=True, eq=False)
class Row:
    """`written` has the values that the file gives. `inputs` and `results` are rounded."""

    file: Measurements
    index: int
    written: dict[Key, float]
    inputs: tuple[str, ...]
    results: dict[str, str]

    @property
    def number(self) -> int | None:
        return self.file.layout.runs[self.index]

    @property
    def label(self) -> str:
        return f"{self.file.layout.path.name}, row {self.file.layout.lines[self.index].number}"


@dataclass(frozen=True)
class Run:
    """The rows that record it, the fullest first."""

    rows: tuple[Row, ...]

    @property
    def number(self) -> int | None:
        return next((row.number for row in self.rows if row.number is not None), None)

    def get(self, variable: str, role: str = "value") -> float:
        """Where no row has a realised input, its plan stands in."""
        keys = [(variable, role)]
        if role == "value" and variable in self.rows[0].file.layout.inputs:
            keys.append((variable, "planned"))
        return next((r.written[k] for k in keys for r in self.rows if k in r.written), math.nan)


Links = list[tuple[Row, Row]]


def identify_runs(
    files: Sequence[Measurements], outputs: Sequence[str]
) -> tuple[list[Run], list[str]]:
    """The runs in the order of the files, and remarks on the rows that were found twice."""
    tables = [list(_rows(file, outputs)) for file in files]
    groups = {row: [row] for table in tables for row in table}
    remarks = [remark for table in tables for remark in _link_repeats(table, groups)]
    for first, second in itertools.combinations(tables, 2):
        by_number = _links_by_number(first, second)
        linked = {row for link in by_number for row in link}
        rest = [[row for row in table if row not in linked] for table in (first, second)]
        by_value, coincidences = _links_by_value(rest[0], rest[1], bool(by_number))
        if shared := sum(_unite(groups, *link) for link in [*by_number, *by_value]):
            remarks.append(
                f"{_name(second[0])} repeats {shared} run(s) of {_name(first[0])}; each counts once"
            )
        remarks += [
            f"{a.label} and {b.label} have the same values, and count as replicates; if they are "
            "one run, delete one"
            for a, b in coincidences[:1]
        ]
    distinct = {id(group): group for group in groups.values()}.values()
    return [Run(tuple(sorted(g, key=lambda row: -len(row.written)))) for g in distinct], remarks


def _rows(file: Measurements, outputs: Sequence[str]) -> Iterator[Row]:
    for i in range(len(file.layout.lines)):
        values = {key: float(v[i]) for key, v in file.columns.items() if not math.isnan(v[i])}
        inputs = tuple(_rounded(values[name, "value"]) for name in file.layout.inputs)
        results = {n: _rounded(values[n, "value"]) for n in outputs if (n, "value") in values}
        planned = {(name, "value") for name, rows in file.as_planned.items() if rows[i]}
        yield Row(file, i, {k: v for k, v in values.items() if k not in planned}, inputs, results)


def _rounded(value: float) -> str:
    """A change of unit or format leaves nine digits as they are."""
    return f"{value + 0.0:.9g}"


def _name(row: Row) -> str:
    return row.file.layout.path.name


def _link_repeats(table: list[Row], groups: dict[Row, list[Row]]) -> Iterator[str]:
    """A run that was pasted twice into one sheet. With other results, it is a replicate."""
    first: dict[Hashable, Row] = {}
    for row in (row for row in table if row.number is not None and row.results):
        twin = first.setdefault((row.number, row.inputs, *row.results.items()), row)
        if twin is not row:
            _unite(groups, twin, row)
            yield f"{row.label} repeats run {row.number}, which counts once"


def _links_by_number(first: list[Row], second: list[Row]) -> Links:
    """Equal numbers alone are not enough: a number was given again if rows had been deleted."""
    numbered = defaultdict(list)
    for row in (row for row in first if row.number is not None):
        numbered[row.number].append(row)
    pairs = [(numbered[row.number].pop(0), row) for row in second if numbered[row.number]]
    sure = [(a, b) for a, b in pairs if _same_plan(a, b) or _same_results(a, b)]
    return pairs if 2 * len(sure) > len(pairs) or any(_same_results(*p) for p in sure) else sure


def _same_plan(a: Row, b: Row) -> bool:
    plans = [key for key in a.written if key[1] == "planned" and key in b.written]
    return all(math.isclose(a.written[k], b.written[k], rel_tol=SAME_PLAN) for k in plans)


def _same_results(a: Row, b: Row) -> bool:
    return _compatible(a, b) and not a.results.keys().isdisjoint(b.results)


def _compatible(a: Row, b: Row) -> bool:
    return all(b.results.get(name, value) == value for name, value in a.results.items())


def _links_by_value(first: list[Row], second: list[Row], copies: bool) -> tuple[Links, Links]:
    """The rows that are the same run, and those that only have the same values."""
    if not first or not second:
        return [], []
    twins = _named_as_copies(first[0], second[0])
    if not twins and {row.inputs for row in first}.isdisjoint(row.inputs for row in second):
        return [], []
    equal = _pair_off(first, second)
    identical = [(a, b) for a, b in equal if _same_results(a, b)]
    telling = [(a, b) for a, b in identical if not _is_pure(a)]
    taken = {row for link in equal for row in link}
    mended = _mended(*([row for row in table if row not in taken] for table in (first, second)))
    if not copies and all(row.number is not None for row in [*first, *second]):
        return [], telling  # the numbers say that these are other runs
    blank = not any(row.results for row in [*first, *second])
    mixed = [sum(bool(r.results) and not _is_pure(r) for r in table) for table in (first, second)]
    if (
        (twins and bool(identical or len(mended) == 1))
        or (len(equal) == len(first) == len(second) and bool(identical or blank))
        or (bool(telling) and (copies or 2 * len(telling) >= min(mixed)))
        or len(telling) >= max(TOO_MANY_FOR_CHANCE, len(mended) + 1)
    ):
        return equal + mended, []
    return [], telling


def _named_as_copies(a: Row, b: Row) -> bool:
    short, long = sorted((row.file.layout.path.stem.lower() for row in (a, b)), key=len)
    return short in long and bool(COPY.search(long.replace(short, " ").replace("_", " ")))


def _is_pure(row: Row) -> bool:
    """Independent series often share their boiling points."""
    return row.file.layout.inputs[0] == "x1" and row.inputs[0] in ("0", "1")


def _pair_off(first: list[Row], second: list[Row]) -> Links:
    """One to one, the rows that agree as far as both are filled in; the fullest matches first."""
    free = defaultdict(list)
    for row in first:
        free[row.inputs].append(row)
    links: dict[Row, Row] = {}
    for fits in (lambda a, b: a.results == b.results, _same_results, _compatible):
        for row in (row for row in second if row not in links):
            if match := next((other for other in free[row.inputs] if fits(other, row)), None):
                free[row.inputs].remove(match)
                links[row] = match
    return [(a, b) for b, a in links.items()]


def _mended(first: list[Row], second: list[Row]) -> Links:
    """Of the rows without an equal, those with the same inputs, results or place."""

    def marks(row: Row) -> Iterator[Hashable]:
        yield row.inputs
        yield tuple(row.results.items())
        if same_length:
            yield row.index

    same_length = len({len(row.file.layout.lines) for row in first[:1] + second[:1]}) == 1
    free = {mark: row for row in reversed(first) if row.results for mark in marks(row)}
    links: dict[Row, Row] = {}
    for row in (row for row in second if row.results):
        rivals = (free[mark] for mark in marks(row) if mark in free and free[mark] not in links)
        if rival := next((r for r in rivals if r.number is None or row.number is None), None):
            links[rival] = row
    return list(links.items())


def _unite(groups: dict[Row, list[Row]], a: Row, b: Row) -> bool:
    """Make one run of the two rows' runs, unless they are known to be two."""
    if groups[a] is groups[b]:
        return False
    rows = groups[a] + groups[b]
    if len({row.number for row in rows} - {None}) > 1:
        return False
    for one, other in itertools.product(groups[a], groups[b]):
        _check_agreement(one, other)
    groups.update(dict.fromkeys(rows, rows))
    return True


def _check_agreement(a: Row, b: Row) -> None:
    for key in (key for key in a.written if key in b.written):
        close = 1e-8 if key[1] != "planned" else SAME_PLAN
        if math.isclose(a.written[key], b.written[key], rel_tol=close, abs_tol=1e-300):
            continue
        if not (a.results and b.results) and key[1] != "value":
            continue  # a row without results yields to the one that was measured
        numbered = a.number is not None and b.number is not None
        apart = "give one a new run number" if numbered else "put them into one file"
        raise InputError(
            f"{_cell(a, key)}, but {_cell(b, key)}, and these rows seem to be the same run. Delete "
            f"the file that is out of date, or make the two agree. If they are two runs, {apart}."
        )


def _cell(row: Row, key: Key) -> str:
    layout = row.file.layout
    if header := layout.headers.get(key):
        return f"{layout.place(row.index, header)} has {layout.column(header)[row.index]!r}"
    what = f"the uncertainty of {key[0]}" if key[1] == "sigma" else key[0]
    return f"{row.label} has {row.written[key]:g} for {what}, in SI units"
