"""From the three printed tables to one row for each experiment."""

import math

from .files import ROOT, Row, read_csv

RAW = ROOT / "data" / "raw"
TABLES = ("initial-design", "factorial-designs", "optimal-designs")
COLUMNS = {
    "x1_planned": "x1_planned [mol/mol]",
    "P_planned_Pa": "P_planned [Pa]",
    "x1": "x1 [mol/mol]",
    "P_Pa": "P [Pa]",
    "y1": "y1 [mol/mol]",
    "T_K": "T [K]",
    "sigma_y1": "sigma_y1 [mol/mol]",
    "sigma_T_K": "sigma_T [K]",
}
RESULTS = ("x1", "P_Pa", "y1", "T_K")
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


def printed_rows(*, realign: bool) -> dict[tuple[str, str], Row]:
    """The 37 rows by (table, row), with the values as text."""
    printed = {
        (table, row["row"]): {
            "batch": row["batch"],
            **{name: _number(table, row, name) for name in COLUMNS},
        }
        for table in TABLES
        for row in read_csv(RAW / f"{table}.csv")
    }
    rows = {key: {**row, "realigned": "false"} for key, row in printed.items()}
    for move in read_csv(ROOT / "data" / "realignment.csv") if realign else []:
        source = printed[move["results_from_table"], move["results_from_row"]]
        rows[move["table"], move["row"]].update(
            {name: source[name] for name in RESULTS}, realigned="true"
        )
    return rows


def experiments(*, realign: bool) -> list[Row]:
    """The 36 experiments, each with the designs that it belongs to."""
    rows = printed_rows(realign=realign)
    reprint = rows.pop(REPRINT)
    if any(float(rows[OFF_CENTRE][name]) != float(reprint[name]) for name in COLUMNS):
        raise SystemExit(
            "data/raw: row 6 of initial-design.csv and row 18 of factorial-designs.csv are one "
            "experiment, but they differ. Correct both."
        )
    if len({(float(row["sigma_y1"]), float(row["sigma_T_K"])) for row in rows.values()}) > 1:
        raise SystemExit(
            "data/raw: the method takes one sigma_y1 and one sigma_T. Change every row alike."
        )
    sigma_x1, sigma_P = read_csv(RAW / "input-accuracy.csv")[0].values()
    tidy = []
    for number, (key, row) in enumerate(rows.items(), start=1):
        batches = {row["batch"]}
        if row["batch"] == "init":
            batches.add(reprint["batch"] if key == OFF_CENTRE else "fed0")
        member = {
            name: "true" if batches & set(parts) else "false" for name, parts in BATCHES.items()
        }
        realigned = row.pop("realigned")
        tidy.append(
            {
                "id": number,
                **row,
                "sigma_x1": sigma_x1,
                "sigma_P_Pa": sigma_P,
                "realigned": realigned,
                **member,
            }
        )
    return tidy


def _number(table: str, row: Row, name: str) -> str:
    text = str(row.get(COLUMNS[name])).strip()
    try:
        if 0 <= float(text) <= (1 if "mol" in COLUMNS[name] else math.inf):
            return text
    except ValueError:
        pass
    raise SystemExit(f"data/raw/{table}.csv, row {row['row']}: {COLUMNS[name]} cannot be {text!r}")
