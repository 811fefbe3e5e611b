"""Rebuild each bundled run reconstruction's table and .dat from its report's appendix.

The Yukon appendix is not quite what its authors fitted, so the cells listed in input_edits.csv are changed.

    python scripts/rebuild_data.py [FOLDER]
"""

import argparse
import csv
from importlib import resources
from pathlib import Path

from admbpy.files.dat import format_dat
from admbpy.files.writing import write_file
from admbpy.tables.read import format_csv
from admbpy.templates.kuskokwim_chinook import table as kuskokwim
from admbpy.templates.yukon_summer_chum import table as yukon

Rows = list[dict[str, str]]


def reference_rows(study: str, name: str) -> Rows:
    text = (resources.files("admbpy.reference_outputs") / study / name).read_text(encoding="utf-8")
    return list(csv.DictReader(text.splitlines()))


def edited_yukon_rows() -> Rows:
    by_year = {
        row["year"]: row for row in reference_rows("yukon_summer_chum", "input_appendix_a_as_printed.csv")
    }
    for edit in reference_rows("yukon_summer_chum", "input_edits.csv"):
        row, column = by_year[edit["year"]], edit["column"]
        if row[column] != edit["printed"]:
            raise ValueError(f"{column} in {edit['year']} is printed as {row[column]}, not {edit['printed']}")
        row[column] = edit["used"]
    return list(by_year.values())


def rebuild(templates: Path) -> None:
    kuskokwim_rows = reference_rows("kuskokwim_chinook", "input_appendix_c.csv")
    for module, rows in ((yukon, edited_yukon_rows()), (kuskokwim, kuskokwim_rows)):
        table = templates / module.TABLE.stem / module.TABLE.name
        table.parent.mkdir(parents=True, exist_ok=True)
        write_file(table, format_csv(list(rows[0]), [list(row.values()) for row in rows]))
        write_file(table.with_suffix(".dat"), format_dat(module.assemble(table)))
        print(f"wrote {table} and {table.with_suffix('.dat').name}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    default = Path(__file__).resolve().parents[1] / "templates"
    parser.add_argument("folder", nargs="?", type=Path, default=default, help="default: templates/")
    rebuild(parser.parse_args().folder)
