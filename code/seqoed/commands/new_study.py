"""`seqoed init`: a commented study file, and the run sheet of the initial design."""

import json
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from string import Template

import numpy as np

from ..errors import InputError, suggestion
from ..factorial import fractional_factorial, full_factorial
from ..files.storage import refuse_existing, write_file
from ..files.units import KINDS, NUMBER, SI, Unit, quantity
from ..lab.run_sheet import run_sheet
from ..mixtures.case_study import antoine_constants, load_case_study, records
from ..mixtures.mixture import ACTIVITIES, Mixture
from ..model import predict_or_nan

TEMPLATES = Path(__file__).with_name("templates")
STUDY, SHEET = "study.toml", "batch-01.csv"
LEAST_BARE = {"P": 2000, "T": 200}  # a smaller number without a unit is unlikely to mean SI


def write_study(
    folder: Path, components: Sequence[str], activity: str, setting: str, given: Sequence[str]
) -> list[str]:
    """`setting` is "P" or "T", and `given` its one value or range. Returns notes on the mixture."""
    if activity.lower() not in ACTIVITIES:
        raise InputError(f"unknown activity model {activity!r}. {suggestion(activity, ACTIVITIES)}")
    levels, unit = _levels(setting, given)
    mode, result = ("isobaric", "T") if setting == "P" else ("isothermal", "P")
    mixture = Mixture.of(components, activity.lower(), mode)
    if len(levels) == 1:
        space = f'"{unit.show(levels[0], 10)}"'
        mixed = full_factorial(np.linspace(0.05, 0.95, 6), levels)
    else:
        lower, upper = (unit.show(level, 10) for level in levels)
        space = f'{{ from = "{lower}", to = "{upper}", points = 5 }}'
        mixed = np.vstack([fractional_factorial([0.05, 0.95], levels), [0.25, levels[0]]])
    design = np.vstack([full_factorial([0, 1], levels), mixed])
    design = design[np.lexsort(design.T)]
    model = mixture.model()
    if not np.isfinite(predict_or_nan(model, design, np.zeros(len(model.parameters)))).all():
        raise InputError(f"{' + '.join(components)} has no bubble point at {' to '.join(given)}")

    other = "K" if setting == "P" else "kPa"
    text = Template((TEMPLATES / "template.toml").read_text(encoding="utf-8")).substitute(
        components=json.dumps(list(components), ensure_ascii=False),
        first=json.dumps(components[0], ensure_ascii=False),
        activity=activity.lower(),
        mode=mode,
        setting=setting,
        result=result,
        space=space,
        sigma=f"0.1 {other}",
        target=f"0.05 {other}",
        limit="120 °C" if result == "T" else "3 bar",
    )
    units = {name: SI[kind] for name, kind in KINDS.items()} | {
        setting: unit,
        result: quantity(f"1 {other}", KINDS[result], "")[1],
    }
    _write(folder, text, run_sheet(design, model.inputs, model.outputs, units))
    return mixture.notes()


def write_example(folder: Path) -> None:
    case = load_case_study()
    rows, units = case.designs["init"], {name: SI[kind] for name, kind in KINDS.items()}
    units["P"] = quantity("1 bar", "pressure", "")[1]
    results = np.hstack([case.x, case.y])[rows]
    sheet = run_sheet(
        case.planned[rows], case.model.inputs, case.model.outputs, units, results=results
    )
    _write(folder, example_study("batch-*.csv", records("antoine.csv"), case.sigma.tolist()), sheet)


def example_study(data: str, antoine: Sequence[Mapping[str, str]], sigma: Sequence[float]) -> str:
    """The paper's study file."""
    return Template((TEMPLATES / "example.toml").read_text(encoding="utf-8")).substitute(
        data=data,
        antoine="\n".join(f'"{row["component"]}" = {antoine_constants(row)}' for row in antoine),
        sigma_y1=sigma[0],
        sigma_T=sigma[1],
    )


def _write(folder: Path, study: str, sheet: bytes) -> None:
    for name in (STUDY, SHEET):
        refuse_existing(folder / name, "choose another folder")
    write_file(folder / SHEET, sheet)
    write_file(folder / STUDY, study.encode())


def _levels(setting: str, given: Sequence[str]) -> tuple[list[float], Unit]:
    """From "1 bar", "1-3 bar", "1 bar to 3 bar", or the two ends given apart."""
    option = f"--{KINDS[setting]}"
    ends = [
        end
        for text in given
        for end in re.split(
            r"(?<=[^\seE])\s*(?:\bto\b|\.\.+|[-–:]|, )\s*", text.strip(), maxsplit=1
        )
    ]
    if len(ends) == 2 and re.fullmatch(NUMBER, ends[0]):
        ends[0] += re.sub(NUMBER, "", ends[1], count=1)
    values = [quantity(end, KINDS[setting], option) for end in ends]
    for end, (value, _) in zip(ends, values, strict=True):
        if value <= 0 or (re.fullmatch(NUMBER, end) and value < LEAST_BARE[setting]):
            raise InputError(
                f'{option} {end}: give an absolute value with its unit, like "1 bar" or "40 °C"'
            )
    if len(values) > 2:
        raise InputError(f'{option} takes one value or one range, like "1 to 3 bar"')
    return sorted({value for value, _ in values}), values[-1][1]
