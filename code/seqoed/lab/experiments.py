"""A study's files together: what is measured, what is planned, and where the next sheet goes."""

import glob
import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..arrays import Array, Mask
from ..errors import InputError, suggestion
from ..files.headers import Vocabulary
from ..files.limits import check_limit
from ..files.measurements import Measurements, read_measurements
from ..files.units import Unit
from ..mixtures.mixture import Mixture
from ..model import Model

FAR = 0.1  # of an input's range: further than this, a result is not that of its planned point


@dataclass(frozen=True)
class Reader:
    """How a study reads a measurement file."""

    vocabulary: Vocabulary
    mixture: Mixture | None
    candidates: Array
    worksheet: str | None

    def read(self, path: Path) -> Measurements:
        axes = zip(self.vocabulary.inputs, self.candidates.T, strict=True)
        fixed = {name: axis[0] for name, axis in axes if not np.ptp(axis)}
        return read_measurements(path, self.vocabulary, self.mixture, fixed, self.worksheet)


@dataclass(frozen=True)
class Records:
    """The measured rows, with NaN wherever a file gives nothing, and the rows still to be measured.

    `waiting` is a run sheet on which nothing has been entered yet; its points are not in `pending`.
    `units` are those in the files, latest first. `remarks` become warnings, and `notes` cite
    sources.
    """

    labels: tuple[str, ...]
    x: Array
    y: Array
    planned: Array
    sigma: Array
    sigma_x: Array
    pending: Array
    waiting: tuple[Path, Array] | None
    remarks: tuple[str, ...]
    notes: tuple[str, ...]
    units: dict[str, list[Unit]]
    decimal_comma: bool
    next_sheet: Path
    next_run: int

    def by_name(self, model: Model) -> dict[str, Array]:
        columns = np.hstack([self.x, self.y]).T
        return dict(zip((*model.inputs, *model.outputs), columns, strict=True))


def data_files(folder: Path, entries: Sequence[str], study: Path) -> list[Path]:
    """The files that the entries name or match, and the run sheets that were written for them."""
    files = []
    for entry in [*entries, _sheet_pattern(entries, study)]:
        if _is_pattern(entry) and not (folder / entry).is_file():
            matches = [folder / name for name in glob.glob(entry, root_dir=folder)]  # noqa: PTH207
            files += sorted(
                (p for p in matches if p.is_file() and p.name[:2] != "~$"), key=_in_order
            )
        elif (folder / entry).exists():
            files.append(folder / entry)
        else:
            near = [path.name for path in sorted((folder / entry).parent.glob("*.*"))[:12]]
            hint = suggestion(Path(entry).name, near) if near else "Check the folder."
            raise InputError(f"{folder / entry}: there is no such file. {hint}")
    return list(
        {path.resolve(): path for path in files if path.resolve() != study.resolve()}.values()
    )


def new_sheet_path(folder: Path, entries: Sequence[str], study: Path) -> Path:
    """A free name that `data_files` will find, numbered after the files of its pattern."""
    before, after = _sheet_pattern(entries, study).split("*")
    names = glob.glob(f"{before}*{after}", root_dir=folder)  # noqa: PTH207
    middles = [name[len(before) : len(name) - len(after)] for name in names]
    first = max([len(names), *(int(m) for m in middles if re.fullmatch("[0-9]{1,4}", m))]) + 1
    paths = (folder / f"{before}{number:02}{after}" for number in itertools.count(first))
    return next(path for path in paths if not path.exists())


def tolerances(candidates: Array) -> Array:
    """How far each realised input may lie from its plan."""
    sides = np.ptp(candidates, axis=0)
    return np.asarray(FAR * np.where(sides > 0, sides, 0.1 * np.abs(candidates[0])))


def read_experiments(
    study: Path, entries: Sequence[str], reader: Reader, measured: Mask
) -> Records:
    """`measured` tells which outputs have a σ; the others are left out."""
    files = [reader.read(path) for path in data_files(study.parent, entries, study)]
    inputs, outputs, candidates = (
        reader.vocabulary.inputs,
        reader.vocabulary.outputs,
        reader.candidates,
    )

    def stack(names: Sequence[str], role: str = "value") -> Array:
        return np.array([np.concatenate([[], *(f.get(n, role) for f in files)]) for n in names]).T

    x, y = stack(inputs), stack(outputs)
    check_limit(len(x), "rows", "the data files together")
    remarks = [remark for file in files for remark in file.remarks]
    remarks += [*_unused(files, outputs, measured), *_workbooks(files), *_copies(files)]
    y[:, ~measured] = np.nan
    done = np.isfinite(y).sum(axis=1) > 0
    source = np.repeat(np.arange(len(files)), [len(file.layout.lines) for file in files]).astype(
        int
    )
    blank = [
        k
        for k, file in enumerate(files)
        if file.layout.is_run_sheet and not done[source == k].any()
    ]
    pending, waiting = ~done & ~np.isin(source, blank), None
    for k in sorted(blank, key=lambda k: files[k].layout.first_run or 0):
        # A lab may keep the results in a file of its own. The run numbers tell how many are new.
        layout, rows = files[k].layout, np.flatnonzero(source == k)
        new = done.sum() + pending.sum() - ((layout.first_run or 1) - 1)
        near = [
            i
            for i in rows
            if np.any(np.all(np.abs(x[done] - x[i]) <= tolerances(candidates), axis=1))
        ]
        if elsewhere := near[: max(new, 0)]:
            remarks.append(
                f"{layout.path.name} is blank; {len(elsewhere)} of its {len(rows)} runs count as "
                "done, since other files have new results near them"
            )
        if elsewhere or waiting:
            pending[np.setdiff1d(rows, elsewhere)] = True
        else:
            waiting = layout.path, x[rows]
    labels = [
        f"{file.layout.path.name}, row {line.number}"
        for file in files
        for line in file.layout.lines
    ]
    return Records(
        labels=tuple(itertools.compress(labels, done)),
        x=x[done],
        y=y[done],
        planned=stack(inputs, "planned")[done],
        sigma=stack(outputs, "sigma")[done],
        sigma_x=stack(inputs, "sigma")[done],
        pending=x[pending],
        waiting=waiting,
        remarks=tuple(remarks),
        notes=(),
        units={name: _units(files, name) for name in (*inputs, *outputs)},
        decimal_comma=any(
            f.layout.separator == ";" and "," in f.layout.decimal_marks for f in files
        ),
        next_sheet=new_sheet_path(study.parent, entries, study),
        next_run=int(done.sum() + pending.sum()) + 1,
    )


def _units(files: Sequence[Measurements], name: str) -> list[Unit]:
    seen = [(f.units[name], f.layout.path) for f in files if name in f.units]
    if len(labels := {unit.name: path for unit, path in seen if unit.name and not unit.kind}) > 1:
        listed = " and ".join(f"{unit!r} in {path}" for unit, path in labels.items())
        raise InputError(f"{name} is given in {listed}; convert the files to the model's unit")
    return [unit for unit, _ in reversed(seen)]


def _unused(files: Sequence[Measurements], outputs: Sequence[str], measured: Mask) -> Iterator[str]:
    """Results that the study does not take, and results that it misses in a file."""
    for name, wanted in zip(outputs, measured, strict=True):
        if not wanted and any(np.isfinite(file.get(name)).any() for file in files):
            yield f"the values of {name} are not used, because [sigma] does not list {name}"
        for file in files if wanted else []:
            planned = all(np.isnan(file.get(other)).all() for other in outputs)
            if (name, "value") not in file.columns and (file.layout.unread or not planned):
                unread = ", ".join(map(repr, file.layout.unread))
                hint = f'; if it is in {unread}, set [columns] {name} = {{ name = "..." }}'
                yield f"{file.layout.path.name} has no column for {name}{hint * bool(unread)}"


def _workbooks(files: Sequence[Measurements]) -> Iterator[str]:
    paths = [file.layout.path for file in files]
    for file in files:
        book = file.layout.path.with_suffix(".xlsx")
        if file.layout.is_run_sheet and book not in paths and book.is_file():
            yield f"{book.name} is not read; save it as CSV, or add it to `data`"


def _copies(files: Sequence[Measurements]) -> Iterator[str]:
    seen: dict[bytes, Path] = {}
    for file in files:
        content = np.array([file.columns[key] for key in sorted(file.columns)]).round(9).tobytes()
        outputs = [key for key in file.columns if key[0] not in file.layout.inputs]
        if (
            any(np.isfinite(file.columns[key]).any() for key in outputs)
            and (first := seen.setdefault(content, file.layout.path)) != file.layout.path
        ):
            yield f"{file.layout.path.name} has the same rows as {first.name}, and both are counted"


def _is_pattern(entry: str) -> bool:
    return any(mark in entry for mark in "*?[")


def _sheet_pattern(entries: Sequence[str], study: Path) -> str:
    for entry in entries:
        if re.fullmatch(r"[^*?\[]*\*[^*?\[/]*\.csv", entry):
            return entry
    stem = Path(entries[0]).stem if entries and not _is_pattern(entries[0]) else study.stem
    return f"next-{re.sub(r'[^0-9A-Za-z_-]+', '-', stem)}-*.csv"


def _in_order(path: Path) -> str:
    """Puts batch-2 before batch-10."""
    return re.sub("[0-9]+", lambda number: number[0].zfill(12), str(path))
