"""From the three printed tables to one row for each experiment. All values stay text."""

import math

import pandas as pd

from .files import ROOT, read_text_table

RAW = ROOT / "data" / "raw"
TABLES = ("initial-design", "factorial-designs", "optimal-designs")
COLUMNS = {
    "x1_planned [mol/mol]": "x1_planned",
    "P_planned [Pa]": "P_planned_Pa",
    "x1 [mol/mol]": "x1",
    "P [Pa]": "P_Pa",
    "y1 [mol/mol]": "y1",
    "T [K]": "T_K",
    "sigma_y1 [mol/mol]": "sigma_y1",
    "sigma_T [K]": "sigma_T_K",
}
RESULTS = ["x1", "P_Pa", "y1", "T_K"]
BATCHES = {  # fed0 is init without its off-centre point, which returns in fed2+
    "init": ["init"],
    "oed1": ["init", "oed0+"],
    "fed1": ["fed0", "fed0+"],
    "oed2": ["init", "oed0+", "oed1+"],
    "fed2": ["fed0", "fed0+", "fed1+"],
    "oed3": ["init", "oed0+", "oed1+", "oed2+"],
    "fed3": ["fed0", "fed0+", "fed1+", "fed2+"],
    "tot": ["fed0", "fed0+", "fed1+", "fed2+", "oed0+", "oed1+", "oed2+"],
}
OFF_CENTRE, REPRINT = ("initial-design", "6"), ("factorial-designs", "18")
FLAG = {True: "true", False: "false"}


def antoine() -> pd.DataFrame:
    return read_text_table(RAW / "antoine.csv")


def printed_rows(*, realign: bool) -> pd.DataFrame:
    """The 37 rows, indexed by (table, row)."""
    rows = pd.concat({name: _table(name) for name in TABLES}, names=["table"])
    rows["realigned"] = "false"
    if realign:
        moves = read_text_table(ROOT / "data" / "realignment.csv")
        places = pd.MultiIndex.from_frame(moves[["table", "row"]])
        sources = pd.MultiIndex.from_frame(moves[["results_from_table", "results_from_row"]])
        rows.loc[places, RESULTS] = rows.loc[sources, RESULTS].to_numpy()
        rows.loc[places, "realigned"] = "true"
    return rows


def experiments(*, realign: bool) -> pd.DataFrame:
    """The 36 experiments, each with the designs that it belongs to."""
    printed = printed_rows(realign=realign)
    numbers = printed[list(COLUMNS.values())].astype(float)
    if numbers.loc[[OFF_CENTRE, REPRINT]].nunique().max() > 1:
        raise SystemExit(
            "data/raw: row 6 of initial-design.csv and row 18 of factorial-designs.csv are one "
            "experiment, but they differ. Correct both."
        )
    if numbers[["sigma_y1", "sigma_T_K"]].nunique().max() > 1:
        raise SystemExit(
            "data/raw: the method takes one sigma_y1 and one sigma_T. Change every row alike."
        )
    rows = printed.drop(index=[REPRINT])
    other_batch = rows["batch"].replace("init", "fed0")
    other_batch[OFF_CENTRE] = printed["batch"][REPRINT]
    rows["sigma_x1"], rows["sigma_P_Pa"] = read_text_table(RAW / "input-accuracy.csv").iloc[0]
    rows["realigned"] = rows.pop("realigned")
    for design, batches in BATCHES.items():
        rows[design] = (rows["batch"].isin(batches) | other_batch.isin(batches)).map(FLAG)
    return rows.set_axis(pd.RangeIndex(1, len(rows) + 1, name="id")).reset_index()


def _table(name: str) -> pd.DataFrame:
    table = (
        read_text_table(RAW / f"{name}.csv").set_index("row").reindex(columns=["batch", *COLUMNS])
    )
    for column in COLUMNS:
        table[column] = text = table[column].astype(str).str.strip()
        possible = pd.to_numeric(text, errors="coerce").between(
            0, 1 if "mol" in column else math.inf
        )
        for row, value in text[~possible].items():
            raise SystemExit(f"data/raw/{name}.csv, row {row}: {column} cannot be {value!r}")
    return table.rename(columns=COLUMNS)
