"""The `seqoed` command. Each subcommand imports what it needs, so that `--help` is instant."""

import json
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from ..errors import ConvergenceError, InputError

app = typer.Typer(
    help="Decide what to measure next: fit a model, and design the batch that adds most.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

StudyPath = Annotated[Path, typer.Argument(metavar="STUDY", help="A study file, or its folder.")]
Data = Annotated[
    list[Path] | None, typer.Option(metavar="FILE", help="Read this instead of the study's data.")
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object, in SI units.")]
Jobs = Annotated[int, typer.Option(min=-1, max=1024, help="Worker processes; -1 for all cores.")]
Seed = Annotated[int, typer.Option(min=0, help="Seed of the simulated errors.")]
HERE = Path("study.toml")


@app.command()
def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write the two files.")],
    upper: Annotated[str | None, typer.Argument(hidden=True, metavar="")] = None,
    components: Annotated[
        tuple[str, str] | None, typer.Option(metavar="A B", help="Names or CAS numbers.")
    ] = None,
    pressure: Annotated[
        list[str] | None, typer.Option(metavar="P", help='Such as "1 bar" or "1 to 3 bar".')
    ] = None,
    temperature: Annotated[
        list[str] | None, typer.Option(metavar="T", help='Such as "40 C" or "30 to 60 C".')
    ] = None,
    activity: Annotated[str, typer.Option(help="nrtl, wilson or uniquac.")] = "nrtl",
    example: Annotated[
        bool, typer.Option("--example", help="The paper's study, with six results.")
    ] = False,
) -> None:
    """Write a study file and the first run sheet."""
    from .new_study import SHEET, STUDY, write_example, write_study
    from .terminal import say

    if example and not (components or pressure or temperature or upper):
        write_example(folder)
        step = "It has the paper's first six results. Now run"
    elif components and not example and bool(pressure) != bool(temperature):
        given = [*(pressure or temperature or []), *([upper] if upper else [])]
        say(write_study(folder, components, activity, "P" if pressure else "T", given))
        step = "Check [sigma] in the study file, measure the sheet's rows, fill it in, and run"
    else:
        raise InputError(
            "give --components with either --pressure or --temperature, or only --example"
        )
    say([f"Wrote {folder / STUDY} and {folder / SHEET}.", f"{step}: seqoed next {folder}"])


@app.command()
def fit(study_path: StudyPath = HERE, data: Data = None, as_json: Json = False) -> None:
    """Fit the model, and check the fit and the data."""
    from ..lab.diagnostics import diagnose
    from ..lab.study import load_study
    from .views import fit_object, fit_tables

    study = load_study(study_path, data=data or ())
    result = fit_object(study, estimate := study.fit())
    _print(result, fit_tables(study, result), study.notes, diagnose(study, estimate), as_json)
    if not estimate.converged:
        raise ConvergenceError("the fit did not converge")


@app.command("next")
def next_(study_path: StudyPath = HERE, data: Data = None, as_json: Json = False) -> None:
    """Write the next batch as a run sheet, or say why to stop."""
    from ..lab.diagnostics import diagnose
    from ..lab.next_runs import advise, write_sheet
    from ..lab.study import load_study
    from .terminal import say
    from .views import next_object, next_tables

    study = load_study(study_path, data=data or ())
    advice = advise(study, estimate := study.fit())
    tables, problems = (
        next_tables(study, estimate, advice),
        [*diagnose(study, estimate), *advice.warnings],
    )
    sheet = write_sheet(study, advice)
    _print(
        next_object(study, advice) | {"sheet": sheet and str(sheet)},
        tables,
        study.notes,
        problems,
        as_json,
    )
    if not as_json:
        say(
            [
                *advice.messages,
                *[f"Measure the rows of {sheet}, fill it in, and run this again."] * bool(sheet),
            ]
        )


@app.command()
def report(
    study_path: StudyPath = HERE,
    data: Data = None,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="FILE", help="Instead of report.html beside the study."
        ),
    ] = None,
    samples: Annotated[int, typer.Option(min=2, help="Refits for sigma_sam.")] = 1000,
    seed: Seed = 0,
    jobs: Jobs = 1,
    as_json: Json = False,
) -> None:
    """Write one HTML page with the diagrams, the design and the warnings."""
    from ..lab.study import load_study
    from .report import write_report
    from .terminal import progress_bar, say

    study = load_study(study_path, data=data or ())
    path = output or study._setup.path.with_name("report.html")
    with progress_bar("Refitting samples") as progress:
        problems = write_report(
            study, path, samples=samples, seed=seed, jobs=jobs, progress=progress
        )
    _print({"report": str(path)}, [], study.notes, problems, as_json)
    if not as_json:
        say([f"Wrote {path}."])


@app.command()
def simulate(
    study_path: StudyPath = HERE,
    data: Data = None,
    campaigns: Annotated[int, typer.Option(min=1, help="Campaigns for each strategy.")] = 30,
    seed: Seed = 0,
    jobs: Jobs = -1,
    as_json: Json = False,
) -> None:
    """Compare what strategies would cost, against a simulated lab."""
    from ..lab.compare_strategies import rehearse
    from ..lab.study import load_study
    from .terminal import progress_bar
    from .views import simulate_object, simulate_tables

    study = load_study(study_path, data=data or ())
    with progress_bar("Simulating campaigns") as progress:
        rehearsal = rehearse(study, campaigns, seed, jobs, progress)
    result, notes = simulate_object(study, rehearsal), [*study.notes, *rehearsal.notes]
    _print(
        result,
        simulate_tables(study, result),
        notes,
        [*study.warnings, *rehearsal.failures()],
        as_json,
    )


def _print(
    result: dict[str, Any], tables: Any, notes: Sequence[str], problems: list[str], as_json: bool
) -> None:
    from .terminal import say, show

    if as_json:
        print(
            json.dumps(
                {**result, "notes": list(notes), "warnings": problems}, indent=2, allow_nan=False
            )
        )
    else:
        say(notes)
        show(tables)
        say(problems, "Warning: ", "bold yellow")


def main() -> None:
    """Exits with 2 for bad input, and with 1 when a solver fails."""
    try:
        with warnings.catch_warnings():
            # `diagnose` reports both in words of its own.
            warnings.filterwarnings("ignore", "the fit did not converge|the data cannot identify")
            app(prog_name="seqoed")
    except (InputError, ConvergenceError, OSError) as error:
        from .terminal import say

        say([str(error)], "Error: ", "bold red", error=True)
        sys.exit(1 if isinstance(error, ConvergenceError) else 2)
