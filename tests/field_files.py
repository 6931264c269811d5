"""Read field files as `new` does, without drawing and writing the scenario."""

from pathlib import Path

import openpyxl

from wildharvest._building.matrix_data import gather
from wildharvest._building.outline import Wishes, outline
from wildharvest._data.options import ReadOptions

FILES = Path(__file__).parent / "wildharvest" / "data" / "files"


def saved(text, name="field.csv"):
    """Write a file whose lines are joined by |."""
    Path(name).write_text(text.replace("|", "\n") + "\n", encoding="utf-8")
    return name


def workbook(sheets, name="field.xlsx"):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(name)
    return name


class Read:
    def __init__(self, data, inventory=None, *, is_census=False, **options):
        reading = ReadOptions(**options, has_inventory=inventory is not None)
        with reading.asking():
            found = gather(reading, data, is_census=is_census)
            made = outline(found, reading, Wishes(None, inventory, None, None, None, None, None))
        self.matrices = found.matrices
        self.stages = made.scenario["populations"]["plant"]["stages"]
        self.start = made.scenario["populations"]["plant"]["initial"]
        self.scenario = made.scenario
        self.rows = made.accounts[-1].to_dict()["rows"]
        self.notes = " ".join(made.notes)


def stand(inventory, **options):
    """Count an inventory into the classes 10-30, 30-50 and 50+."""
    return Read(FILES / "classes.csv", inventory, **options)


def census(data, **options):
    return Read(data, is_census=True, **options)
