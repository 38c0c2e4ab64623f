"""The measurements that every other result starts from. Usage: result_rows realigned|printed"""

import sys

from . import raw
from .files import read_csv, save

if __name__ == "__main__":
    rows = raw.printed_rows(realign=sys.argv[1] == "realigned")
    result = {
        "variant": sys.argv[1],
        "tables": {
            name: [row for (table, _), row in rows.items() if table == name] for name in raw.TABLES
        },
        "realigned": raw.experiments(realign=True),
        "printed": raw.experiments(realign=False),
        "antoine": read_csv(raw.RAW / "antoine.csv"),
    }
    save("rows", result)
