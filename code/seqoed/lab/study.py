"""A study file, with its measurements, as a model and arrays in SI units."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path

import numpy as np

from ..arrays import Array
from ..constraints import Cost
from ..errors import InputError, check_names
from ..estimation import Fit, fit
from ..files.headers import Column, Vocabulary
from ..files.measurements import Measurements, read_measurements
from ..files.units import KINDS, PLAIN, SI, Unit
from ..mixtures.mixture import Mixture, automatic_holds, is_one_level
from ..model import Model
from ..sequential import Strategy
from . import study_values
from .experiments import Records, collect, data_files, new_sheet_path
from .schema import Settings, read_settings


@dataclass(frozen=True)
class Setup:
    """What the commands need besides the public fields of a `Study`.

    `design_model` frees what only the data so far forced the fit to hold, so that the next batch
    can settle it. `units` and `decimal_comma` are the lab's habits, for run sheets and tables.
    """

    path: Path
    settings: Settings
    mixture: Mixture | None
    parameters: tuple[str, ...]
    design_model: Model
    records: Records
    units: dict[str, Unit]
    decimal_comma: bool
    sheet: Path
    cost: Cost | None
    miss: Array


@dataclass(frozen=True)
class Study:
    """`y` is masked where nothing was measured, and `sigma` is inf for an output that never is.

    `model` leaves out the `held` parameters. `notes` say what was chosen, and `warnings` what had
    to be assumed in reading the files.
    """

    model: Model
    x: Array
    y: Array
    sigma: Array
    sigma_x: Array | None
    candidates: Array
    strategy: Strategy
    held: dict[str, float]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    _setup: Setup = field(repr=False)

    def fit(self) -> Fit:
        """The fit, with a row's own uncertainties in place of the study's where it has some."""
        count, needed = int(np.ma.count(self.y)), len(self.model.parameters)
        if count < needed:
            waiting = self._setup.records.waiting
            remedy = (
                f"Enter the results in {waiting[0]}"
                if waiting
                else "Check `data`, measure more, or hold parameters"
            )
            raise InputError(
                f"{self._setup.path}: {count} measured values cannot determine {needed} "
                f"parameters. {remedy}. {' '.join(self.warnings)}".strip()
            )
        return fit(
            self.model, self.x, self.y, sigma=self._covariances(), sigma_x=self._input_errors()
        )

    def _covariances(self, planned: int = 0) -> Array:
        """ς of each measured row, and then of some planned ones."""
        records = self._setup.records
        own = np.where(np.isnan(records.sigma), self.sigma, records.sigma)
        rows = np.vstack(
            [np.where(np.isnan(records.y), np.inf, own), np.tile(self.sigma, (planned, 1))]
        )
        return np.where(np.eye(len(self.sigma), dtype=bool), rows[:, None] ** 2, 0)

    def _input_errors(self) -> Array:
        """Each row's σ of the inputs. An input that has none in the study is exact."""
        own, stated = self._setup.records.sigma_x, 0 if self.sigma_x is None else self.sigma_x
        return np.where(np.isnan(own) | (stated == 0), stated, own)

    def _values(self, theta: Array) -> dict[str, float]:
        """Every parameter by name, the held ones included."""
        values = self.held | dict(zip(self.model.parameters, theta.tolist(), strict=True))
        return {name: values[name] for name in self._setup.parameters}


def load_study(path: str | PathLike[str], *, data: Sequence[str | PathLike[str]] = ()) -> Study:
    """Read a study file, or the study.toml in a folder. `data` replaces the files that it lists."""
    path = Path(path, "study.toml") if Path(path).is_dir() else Path(path)
    settings = read_settings(path)
    with _blame(path):
        mixture, model = _model(settings, path.parent)
        vocabulary = Vocabulary(
            model.inputs,
            model.outputs,
            mixture.components if mixture else (),
            {name: Column(**dict(column)) for name, column in settings.columns.items()},
        )
        study_values.check_columns(vocabulary)
        quantities = study_values.Quantities(vocabulary)
        candidates = study_values.candidates(settings, quantities)
        sigma, sigma_x = _errors(settings, quantities)
        strategy = study_values.strategy(settings, quantities)
        cost = study_values.cost(settings, quantities)
        check_names(settings.simulation.miss, model.inputs, "simulation.miss")
        miss = quantities.deviations("simulation.miss", settings.simulation.miss, model.inputs, 0)

    given = [data] if isinstance(data, str | PathLike) else data
    entries = [str(Path(entry).absolute()) for entry in given] or settings.data
    fixed = {
        name: axis[0]
        for name, axis in zip(model.inputs, candidates.T, strict=True)
        if not np.ptp(axis)
    }
    files = [
        read_measurements(file, vocabulary, mixture, fixed, settings.worksheet)
        for file in data_files(path.parent, entries, path)
    ]
    records = collect(files, vocabulary, np.isfinite(sigma), candidates)
    state = records.by_name(model)
    if mixture and settings.mixture and settings.mixture.adjust_vapor_pressures:
        mixture = mixture.adjusted(state)
        model = mixture.model()

    units = _lab_units(files, quantities)
    with _blame(path):
        for j, name in enumerate(model.inputs):
            if not mixture or (name, SI[KINDS[name]]) in quantities.units:  # else it has its unit
                study_values.check_scale(name, records.x[:, j], candidates[:, j], units[name].kind)
        model, held = _apply_parameters(model, settings)
        automatic, lasting, notes = (
            _holds(model, state, candidates, settings) if mixture else ({}, False, [])
        )
        fitted = model.hold(held | automatic)
    setup = Setup(
        path=path,
        settings=settings,
        mixture=mixture,
        parameters=tuple(model.parameters),
        design_model=fitted if lasting or not automatic else model.hold(held),
        records=records,
        units=units,
        decimal_comma=any(
            f.layout.separator == ";" and "," in f.layout.decimal_marks for f in files
        ),
        sheet=new_sheet_path(path.parent, entries, path),
        cost=cost,
        miss=miss,
    )
    notes += _own_uncertainties(records, model, settings)
    return Study(
        model=fitted,
        x=records.x,
        y=np.ma.masked_invalid(records.y) if np.isnan(records.y).any() else records.y,
        sigma=sigma,
        sigma_x=sigma_x if sigma_x.any() else None,
        candidates=candidates,
        strategy=strategy,
        held=held | automatic,
        notes=(*(mixture.notes() if mixture else ()), *notes),
        warnings=tuple(remark + "." for remark in records.remarks),
        _setup=setup,
    )


@contextmanager
def _blame(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from error.__cause__


def _model(settings: Settings, folder: Path) -> tuple[Mixture | None, Model]:
    if settings.mixture and settings.model is None:
        mixture = Mixture.of(
            settings.mixture.components,
            settings.mixture.activity,
            settings.mixture.mode,
            settings.mixture.antoine,
            settings.mixture.uniquac,
        )
        return mixture, mixture.model()
    if settings.model and settings.mixture is None:
        return None, study_values.own_model(folder, settings.model)
    raise InputError('give either a [mixture] section, or model = "file.py:name" at the top')


def _own_uncertainties(records: Records, model: Model, settings: Settings) -> Iterator[str]:
    columns = np.hstack([records.sigma_x, records.sigma]).T
    for name, own in zip((*model.inputs, *model.outputs), columns, strict=True):
        if np.isfinite(own).any() and name in settings.sigma:
            yield f"The rows' own uncertainties of {name} are used, as standard deviations."
        elif np.isfinite(own).any():
            yield f"The rows' own uncertainties of {name} are not used: [sigma] does not list it."


def _errors(settings: Settings, quantities: study_values.Quantities) -> tuple[Array, Array]:
    inputs, outputs = quantities.vocabulary.inputs, quantities.vocabulary.outputs
    check_names(settings.sigma, [*outputs, *inputs], "sigma")
    if not set(outputs) & set(settings.sigma):
        raise InputError(f"[sigma] must give the error of at least one of {', '.join(outputs)}")
    return (
        quantities.deviations("sigma", settings.sigma, outputs, np.inf),
        quantities.deviations("sigma", settings.sigma, inputs, 0),
    )


def _apply_parameters(model: Model, settings: Settings) -> tuple[Model, dict[str, float]]:
    """The model with the study's search ranges, and the parameters that the study holds."""
    check_names(settings.parameters, model.parameters, "parameters")
    ranges = {
        name: (box[0], box[1]) for name, box in settings.parameters.items() if isinstance(box, list)
    }
    for name, (lower, upper) in ranges.items():
        if lower >= upper:
            raise InputError(f"[parameters] {name} needs lower < upper; one number alone holds it")
    held = {
        name: value for name, value in settings.parameters.items() if not isinstance(value, list)
    }
    if len(held) == len(model.parameters):
        raise InputError("[parameters] holds every parameter; leave at least one to be fitted")
    return replace(model, parameters=model.parameters | ranges), held


def _holds(
    model: Model, state: dict[str, Array], candidates: Array, settings: Settings
) -> tuple[dict[str, float], bool, list[str]]:
    """What one temperature or one pressure leaves open, and whether the space does too."""
    setting = model.inputs[1]
    if not len(state[setting]):
        state = {**state, setting: candidates[:, 1]}
    level = next(
        (
            name
            for name in ("T", "P")
            if is_one_level(name, state[name]) and (name == setting or len(state[name]) > 4)
        ),
        None,
    )
    lasting = is_one_level(setting, np.r_[state[setting], candidates[:, 1]])
    holds = automatic_holds(level, model.parameters, settings.parameters) if level else {}
    if not holds:
        return holds, lasting, []
    reason = "one temperature, which cannot" if level == "T" else "one pressure, which can hardly"
    values = " and ".join(f"{name} = {value:g}" for name, value in holds.items())
    later = "" if lasting else " The design leaves them free, since [space] has other levels."
    return holds, lasting, [f"Held {values}: the data are at {reason} tell a from b.{later}"]


def _lab_units(
    files: Sequence[Measurements], quantities: study_values.Quantities
) -> dict[str, Unit]:
    """The first unit other than SI in the files, latest first, or else in the study file."""
    vocabulary, units = quantities.vocabulary, {}
    for name in (*vocabulary.inputs, *vocabulary.outputs):
        default = SI.get(vocabulary.kind(name) or "", PLAIN)
        labels = {
            f.units[name].name: f.layout.path
            for f in files
            if name in f.units and not f.units[name].kind and f.units[name].name
        }
        if len(labels) > 1:
            listed = " and ".join(f"{unit!r} in {path}" for unit, path in labels.items())
            raise InputError(f"{name} is given in {listed}; convert the files to the model's unit")
        seen = [f.units[name] for f in reversed(files) if name in f.units]
        seen += [unit for variable, unit in quantities.units if variable == name]
        units[name] = next((unit for unit in seen if unit != default and not unit.by_mass), default)
    return units
