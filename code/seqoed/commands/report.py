"""`seqoed report`: one HTML page that needs no other file and runs no script."""

import base64
import hashlib
import io
import itertools
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import jinja2
import matplotlib as mpl
import numpy as np
from matplotlib.figure import Figure

from ..arrays import Array, evenly
from ..errors import ConvergenceError, InputError
from ..estimation import Fit
from ..files.limits import check_limit
from ..files.storage import read_bytes, refuse_existing, write_file
from ..goal import error_scale
from ..lab.diagnostics import diagnose
from ..lab.next_runs import Advice, advise
from ..lab.phases import levels
from ..lab.study import Study
from ..quality import linearized_uncertainty
from ..sampling import sample_fits
from . import plots
from .views import fit_object, fit_tables, next_tables

STYLE = {
    "text.parse_math": False,
    "svg.hashsalt": "seqoed",
    "axes.spines.top": False,
    "axes.spines.right": False,
}
TEMPLATE = Path(__file__).with_name("templates") / "report.html"
SEAL = b"\n<!-- seqoed report "
POINTS, SETTINGS = 101, 12  # along a curve; combinations of the other inputs


def write_report(
    study: Study,
    path: Path,
    *,
    samples: int,
    seed: int,
    jobs: int,
    progress: Callable[[int, int], None],
) -> list[str]:
    """Returns the warnings. An earlier report is replaced, unless it has been edited."""
    check_limit(samples, "samples", "--samples")
    if not (path.is_file() and (old := read_bytes(path)) == _sealed(old.rpartition(SEAL)[0])):
        refuse_existing(path, "it is not an unedited report, so choose another name with --output")
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{path}: the report is a web page; give it a name that ends in .html")
    estimate = study.fit()
    problems, tables, advice = (
        diagnose(study, estimate),
        fit_tables(study, fit_object(study, estimate)),
        None,
    )
    try:
        advice = advise(study, estimate)
        problems += advice.warnings
    except (InputError, ConvergenceError) as error:
        problems.append(f"No batch could be designed: {error}")

    across, at = _grid(study)
    curves: dict[str, Array] = {}
    with warnings.catch_warnings(record=True, action="always", category=RuntimeWarning) as caught:
        try:
            for label, values in _uncertainties(
                study, estimate, advice, at, samples, seed, jobs, progress
            ):
                curves[label] = values.reshape(len(across), -1, values.shape[1]).max(axis=1)
        except (InputError, ConvergenceError) as error:
            problems.append(f"Some uncertainty curves are missing: {error}")
    problems += [f"{warning.message}." for warning in caught]

    mixture = study._setup.mixture
    with mpl.rc_context(STYLE), warnings.catch_warnings(action="ignore", category=UserWarning):  # type: ignore[arg-type]
        target = (
            np.full(len(study.sigma), np.inf)
            if study.strategy.target is None
            else np.asarray(study.strategy.target)
        )
        figures = {
            "model": (plots.phase_diagrams if mixture else plots.response_curves)(
                study, _curves(study, estimate.theta)
            ),
            "residuals": plots.residuals(study, study.model.predict(study.x, estimate.theta)),
            "design": plots.design(study, advice),
            **({"uncertainty": plots.uncertainty(study, across, curves, target)} if curves else {}),
        }
        images = {name: _image(figure) for name, figure in figures.items()}
    template = jinja2.Template(TEMPLATE.read_text(encoding="utf-8"), autoescape=True)
    page = template.render(
        title=" + ".join(mixture.components) if mixture else study._setup.settings.model,
        mixture=mixture,
        notes=study.notes,
        warnings=problems,
        messages=advice.messages if advice else (),
        fit_tables=tables,
        next_tables=next_tables(study, estimate, advice) if advice else [],
        images=images,
        samples=samples,
    )
    write_file(path, _sealed(page.encode(errors="replace")), replace=path.is_file())
    return problems


def _uncertainties(
    study: Study,
    estimate: Fit,
    advice: Advice | None,
    at: Array,
    samples: int,
    seed: int,
    jobs: int,
    progress: Callable[[int, int], None],
) -> Iterator[tuple[str, Array]]:
    model, theta, scale, sizes = study.model, estimate.theta, error_scale(estimate), []

    def errors(planned: int = 0) -> dict[str, Any]:
        sigma_x = None if study.sigma_x is None else scale * study.sigma_x
        return {"sigma": scale**2 * study._covariances(planned), "sigma_x": sigma_x, "at": at}

    def count(size: int) -> None:
        sizes.append(size)
        progress(sum(sizes), samples)

    yield "σ_lin", linearized_uncertainty(model, theta, study.x, **errors())
    yield (
        "σ_sam",
        sample_fits(
            model, theta, study.x, **errors(), samples=samples, seed=seed, jobs=jobs, progress=count
        ).uncertainty,
    )
    if advice and len(planned := np.vstack([study._setup.records.pending, advice.batch])):
        yield (
            "σ_lin after the batch",
            linearized_uncertainty(
                model, theta, np.vstack([study.x, planned]), **errors(len(planned))
            ),
        )


def _grid(study: Study) -> tuple[Array, Array]:
    """Values of the first input, and their combinations with a few settings of the others."""
    first, others = study.candidates[:, 0], np.unique(study.candidates[:, 1:], axis=0)
    if study._setup.design_model is not study.model:  # the fit says nothing about other levels
        others = np.array(levels(study))[:, None]
    others = others[evenly(len(others), SETTINGS)]
    across = np.linspace(first.min(), first.max(), POINTS)
    return across, np.array([[value, *rest] for value, rest in itertools.product(across, others)])


def _curves(study: Study, theta: Array) -> list[plots.Curve]:
    """One for each typical setting of the other inputs. Every measured row goes to the nearest."""
    if study._setup.mixture:
        across, settings = np.linspace(0, 1, 2 * POINTS), np.array(levels(study))[:, None]
    else:
        both = np.r_[study.x[:, 0], study.candidates[:, 0]]
        across, settings = (
            np.linspace(both.min(), both.max(), 2 * POINTS),
            np.unique(study.x[:, 1:], axis=0),
        )
        settings = settings[evenly(len(settings), 4)]
    scale = np.ptp(study.x[:, 1:], axis=0) + 1e-300
    nearest = np.abs((study.x[:, None, 1:] - settings) / scale).sum(axis=2).argmin(axis=1)
    curves = []
    for k, setting in enumerate(settings):
        x = np.column_stack([across, np.tile(setting, (len(across), 1))])
        parts = [
            f"{n} = {study._setup.units[n].show(v, 4)}"
            for n, v in zip(study.model.inputs[1:], setting, strict=True)
        ]
        y = study.model._values(x, theta[None])[0].T  # NaN leaves a gap where the model fails
        curves.append(
            plots.Curve(", ".join(parts) or "measured", x, y, np.flatnonzero(nearest == k))
        )
    return curves


def _image(figure: Figure) -> str:
    svg = io.BytesIO()
    figure.savefig(svg, format="svg", metadata={"Date": None})
    return "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode()


def _sealed(page: bytes) -> bytes:
    """The page with its own checksum, by which an untouched report is known."""
    return page + SEAL + hashlib.sha256(page).hexdigest().encode() + b" -->\n"
