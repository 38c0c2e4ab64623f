"""One measurement file as numbers in SI units. What had to be assumed is said in `remarks`."""

import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..mixtures.mixture import Mixture
from ..mixtures.substances import identify
from . import numerals, plausibility
from .find_table import Layout, find_layout
from .headers import Header, Vocabulary
from .units import KINDS, PERCENT, PLAIN, SI, Unit, accepted, find_unit, quantity, unit_from, words

BY_MASS = re.compile(r"(?i)(mass|weight|wt)[\s._-]*(frac|%|per)|\bw/w\b|\bkg/kg\b")
UNCERTAINTY = r"(?i)(\bu ?\(|σ|sigma|uncertaint|accura|error|room|ambient)[^=:]*[=:]\s*[\d.,]+"
NOISE = 0.01  # a measured y1 may lie this far outside 0 to 1


@dataclass
class Measurements:
    """`columns` maps (variable, role) to values, with NaN for a missing one."""

    layout: Layout
    columns: dict[tuple[str, str], Array] = field(default_factory=dict)
    units: dict[str, Unit] = field(default_factory=dict)
    remarks: list[str] = field(default_factory=list)

    def get(self, variable: str, role: str = "value") -> Array:
        return self.columns.get((variable, role), np.full(len(self.layout.lines), np.nan))

    def remark(self, text: str) -> None:
        self.remarks.append(f"{self.layout.path.name}: {text}")


def read_measurements(
    path: Path,
    vocabulary: Vocabulary,
    mixture: Mixture | None,
    fixed: dict[str, float],
    worksheet: str | None = None,
) -> Measurements:
    """`fixed` holds the inputs that have one value only in the study's space."""
    data = Measurements(layout := find_layout(path, vocabulary, worksheet))
    if layout.skipped:
        data.remark(f"row {', '.join(map(str, layout.skipped[:10]))} skipped: not a measurement")
    units = {key: _read_column(data, header, vocabulary) for key, header in layout.headers.items()}
    _fill_constants(data, vocabulary, fixed)
    main = {variable: header for variable, _ in units if (header := layout.main_header(variable))}
    for variable, header in main.items():
        key = variable, header.role
        if unit := units[key] or units.get((variable, "planned")):
            data.units[variable] = unit
        elif vocabulary.kind(variable) == "fraction":
            data.units[variable] = _fraction_unit(data, header)
        elif mixture is None or np.isnan(data.columns[key]).all():
            data.units[variable] = SI.get(vocabulary.kind(variable) or "", PLAIN)

    def convert(variable: str) -> None:
        for key in [key for key in units if key[0] == variable]:
            unit = units[key] or data.units[variable]
            data.columns[key] = unit.to_si(data.columns[key], difference=key[1] == "sigma")
            _check_range(data, layout.headers[key], vocabulary.kind(variable))
        if mixture and vocabulary.kind(variable) == "fraction":
            _to_first_mole_fraction(data, variable, units, vocabulary)
        elif not mixture and (unit := data.units[variable]).kind and unit != SI[unit.kind]:
            data.remark(f"{variable} was converted from {unit.name} to {SI[unit.kind].name}")

    for variable in list(data.units):
        convert(variable)
    if mixture and (unlabelled := [h for v, h in main.items() if v not in data.units]):
        _infer_units(data, unlabelled, mixture)
        for header in unlabelled:
            convert(header.variable)
    _complete_inputs(data, vocabulary, main)
    if mixture:
        _check_boiling(data, vocabulary, mixture)
    return data


def _read_column(data: Measurements, header: Header, vocabulary: Vocabulary) -> Unit | None:
    """Store the numbers as they are written, and return their unit if anything states it."""
    layout, kind = data.layout, vocabulary.kind(header.variable)
    unit, numbers = header.unit, np.full(len(layout.lines), np.nan)
    suffixes: set[Unit | None] = set()
    grouped = []
    for i, cell in enumerate(layout.column(header)):
        if numerals.is_missing(cell):
            continue
        where, parts = layout.place(i, header), numerals.split(cell)
        own = unit_from(words(parts[1]), kind) if parts and words(parts[1]) else None
        if parts is None or (parts[1] and own is None):
            advice = "open the workbook and save it again" if cell[0] == "=" else "correct it"
            raise InputError(f"{where}: {cell[:40]!r} is not a number; {advice}, or leave it empty")
        numbers[i] = numerals.to_float(parts[0], layout.decimal_marks, where)
        if numerals.groups_thousands(parts[0], layout.decimal_marks):
            grouped.append(f"{cell} was read as {numbers[i]:g}")
        suffixes.add(own or unit)
        if own and own != unit:
            if unit and own == PERCENT:  # "25%" is 0.25, whatever the header says
                numbers[i] *= 0.01 / unit.scale
                suffixes.remove(own)
            elif unit or len(suffixes) > 1:
                raise InputError(
                    f"{where}: {cell!r} is in another unit than its column; convert it"
                )
        elif len(suffixes) > 1:
            raise InputError(f"{where}: {cell!r} has no unit, unlike the cells above; add it")
    data.columns[header.variable, header.role] = numbers
    if header.role == "sigma" and re.match(r"U\W", header.text):
        data.remark(f"{header.text!r} is taken as one standard deviation; halve it if k = 2")
    if grouped:
        data.remark(f"column {header.text!r} groups its thousands, so {grouped[0]}")
    unit = unit or next(iter(suffixes), None)
    setting = vocabulary.settings.get(header.variable)
    if setting is None or setting.unit is None or header.role == "sigma":
        return unit
    where = f"[columns] {header.variable}"
    stated = find_unit(setting.unit, kind, where) if kind else unit_from(words(setting.unit), None)
    stated = stated or Unit(setting.unit)
    if unit and unit != stated and not layout.is_run_sheet:
        if unit == PERCENT and stated.by_mass and "mol" not in header.text.lower():
            return unit_from(["wt", "%"], kind)
        data.remark(f"column {header.text!r} was read in its own unit, not in that of {where}")
    return unit or stated


def _fill_constants(data: Measurements, vocabulary: Vocabulary, fixed: dict[str, float]) -> None:
    """Give the study's value to a variable that has no column."""
    layout = data.layout
    for name in [*vocabulary.inputs, *vocabulary.outputs]:
        setting = vocabulary.settings.get(name)
        header = layout.main_header(name)
        if header and setting and setting.name and header.rank >= 0 and not layout.is_run_sheet:
            data.remark(f"there is no column {setting.name!r}, so {header.text!r} was read")
        if header:
            continue
        kind, stated = vocabulary.kind(name), _stated_in_notes(layout.notes, name)
        if setting and setting.value is not None:
            text = f"{setting.value} {'' if isinstance(setting.value, str) else setting.unit or ''}"
            value = quantity(text, kind, f"[columns] {name}")[0]
        elif name in fixed:
            value = fixed[name]
            shown = SI.get(kind or "", PLAIN).show(value)
            data.remark(f"there is no column for {name}, so it was taken from [space]: {shown}")
        elif name in vocabulary.inputs:
            raise InputError(
                f"{layout.path}, row {layout.header_row}: there is no column for {name}. Add one, "
                f'or say in the study file: [columns] {name} = {{ name = "..." }} or '
                f'{{ value = "{next(iter(stated), "...")}" }}'
            )
        else:
            continue
        for text, other in stated.items():
            if abs(other / value - 1) > (5e-4 if name == "T" else 2e-3):
                raise InputError(
                    f"{layout.path}: the file speaks of {text}, but has no column for {name}, and "
                    f"the study file gives another value. Correct that, or add a column for {name}."
                )
        data.columns[name, "value"] = np.full(len(layout.lines), value)


def _stated_in_notes(notes: str, name: str) -> dict[str, float]:
    """Such as 'P = 95 kPa' or 'at 25 °C' in a title: the words, and their value in SI."""
    found = re.findall(
        r"(?i)(?:[=:@]|\bat)\s*(\d+(?:[.,]\d+)?)\s*(°? ?[a-z]+)", re.sub(UNCERTAINTY, "", notes)
    )
    return {
        f"{number} {text}": unit.to_si(float(number.replace(",", ".")))
        for number, text in found
        if name in ("T", "P") and (unit := unit_from(words(text), KINDS[name]))
    }


def _fraction_unit(data: Measurements, header: Header) -> Unit:
    if note := BY_MASS.search(data.layout.notes):
        raise InputError(
            f"{data.layout.path}, column {header.text!r}: the file speaks of {note[0]!r}, but this "
            f"column has no unit. Say in the study file: [columns] {header.variable} = "
            f'{{ unit = "..." }}, with {accepted("fraction")}'
        )
    values = data.columns[header.variable, header.role]
    if np.sum(values > 1 + NOISE) > np.sum(values > 0) / 2:  # fewer would be slips of the pen
        data.remark(f"column {header.text!r} has no unit and exceeds 1, so it was read as mol %")
        return PERCENT
    return SI["fraction"]


def _check_range(data: Measurements, header: Header, kind: str | None) -> None:
    values = data.columns[header.variable, header.role]
    if header.role == "sigma":
        exact = header.variable in data.layout.inputs
        wrong, rule = (values < 0) if exact else (values <= 0), "an uncertainty is positive"
    elif kind == "fraction":
        margin = NOISE if header.variable == "y1" else 1e-12
        wrong, rule = np.abs(values - 0.5) > 0.5 + margin, "a fraction is from 0 to 1, or 100 %"
    else:
        wrong, rule = (values <= 0) & bool(kind), f"an absolute {kind} is positive"
    for i in np.flatnonzero(wrong)[:1]:
        raise InputError(
            f"{data.layout.place(i, header)}: {data.layout.column(header)[i]!r} is impossible, "
            f"since {rule}. Correct the value, or put its unit in the header."
        )


def _to_first_mole_fraction(
    data: Measurements,
    variable: str,
    units: dict[tuple[str, str], Unit | None],
    vocabulary: Vocabulary,
) -> None:
    setting, components = vocabulary.settings.get(variable), list(vocabulary.components)
    stated = components.index(setting.component) + 1 if setting and setting.component else None
    for key in [key for key in ((variable, "value"), (variable, "planned")) if key in units]:
        header, w = data.layout.headers[key], data.columns[key]
        if (header.component or (None if data.layout.is_run_sheet else stated)) == 2:
            data.remark(f"column {header.text!r} is for {components[1]}; {variable} is 1 less that")
            w = 1 - w
        if (units[key] or data.units[variable]).by_mass:
            data.remark(f"column {header.text!r} holds mass fractions, converted to mole fractions")
            ratio = identify(components[0]).MW / identify(components[1]).MW
            if key[1] == "value" and (variable, "sigma") in data.columns:
                data.columns[variable, "sigma"] *= ratio / (w + ratio * (1 - w)) ** 2
            w = w / (w + ratio * (1 - w))
        data.columns[key] = w


def _state(data: Measurements) -> dict[str, Array]:
    return {
        name: np.where(np.isnan(data.get(name)), data.get(name, "planned"), data.get(name))
        for name in ("x1", "y1", "T", "P")
    }


def _infer_units(data: Measurements, headers: list[Header], mixture: Mixture) -> None:
    state, pairs = _state(data), [(h.variable, KINDS[h.variable]) for h in headers]
    state["T"] = np.where(np.isnan(state["x1"]), np.nan, state["T"])
    readings = plausibility.possible_units(mixture.equations, state, pairs)
    for k, header in enumerate(headers):
        name, options = header.variable, list(dict.fromkeys(units[k] for units in readings))
        if len(options) != 1:
            choice = f"it could be {' or '.join(unit.name for unit in options)}"
            raise InputError(
                f"{data.layout.path}, row {data.layout.header_row}, column {header.text!r}: there "
                f"is no unit, and {choice if options else 'none suits these substances'}. Put it "
                f'in the header, or say in the study file: [columns] {name} = {{ unit = "..." }}'
            )
        data.units[name] = options[0]
        data.remark(f"{name} has no unit; it was read as {options[0].name}, the only one possible")


def _complete_inputs(data: Measurements, vocabulary: Vocabulary, main: dict[str, Header]) -> None:
    """Where no realised input is given, the planned one stands in."""
    done = np.any([np.isfinite(data.get(name)) for name in vocabulary.outputs], axis=0)
    for name in vocabulary.inputs:
        blank, planned = np.isnan(data.get(name)), data.get(name, "planned")
        for i in np.flatnonzero(blank & np.isnan(planned))[:1]:
            raise InputError(
                f"{data.layout.place(i, main[name])}: {name} is missing, and no row can do "
                "without it. Fill it in, or remove the row."
            )
        if count := np.sum(blank & done):
            data.remark(f"the realised {name} is blank in {count} row(s), so its plan was used")
        data.columns[name, "value"] = np.where(blank, planned, data.get(name))


def _check_boiling(data: Measurements, vocabulary: Vocabulary, mixture: Mixture) -> None:
    state, layout = _state(data), data.layout
    first, second = mixture.components
    named = any(h.component for h in layout.headers.values()) or layout.is_run_sheet
    stated = any(setting.component for setting in vocabulary.settings.values())
    if plausibility.looks_swapped(mixture.equations, state):
        message = f"the compositions suit {second} as component 1 far better than {first}"
        if not (named or stated):
            raise InputError(
                f"{layout.path}: the components look swapped: {message}. Reverse `components`, or "
                f'say whose they are: [columns] x1 = {{ component = "{second}" }}, and the same '
                "for y1"
            )
        data.remark(f"check that the components are not swapped: {message}")
    for i in np.flatnonzero(plausibility.errors(mixture.equations, state) > plausibility.ABSURD)[
        :1
    ]:
        raise InputError(
            f"{layout.path}, row {layout.lines[i].number}, columns T and P: {first} + {second} "
            f"cannot boil at {state['T'][i]:g} K and {state['P'][i]:g} Pa. Check the values, "
            "their units and the vapor pressures, here and in the study file."
        )
