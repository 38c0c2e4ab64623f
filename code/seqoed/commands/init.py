"""The options of `seqoed init`. It imports the rest when it runs, so that `--help` is instant."""

from pathlib import Path
from typing import Annotated

import typer

from ..errors import InputError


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
