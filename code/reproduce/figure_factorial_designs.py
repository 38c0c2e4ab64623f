"""The 3 × 3 factorial design and its two refinements."""

from .figures import batch_rows, design_figure, save
from .files import load

if __name__ == "__main__":
    rows = load("rows")
    fed1 = [row for row in rows[rows["variant"]] if row["fed1"] == "true"]
    save(design_figure({"fed1": fed1, **batch_rows("fed1+", "fed2+")}), "factorial-designs")
