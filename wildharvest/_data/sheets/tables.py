"""The one table reader: delimited text, a workbook, R's files, an array or a DataFrame."""

import csv
import io
import os
import re
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from lifecycle import limits
from lifecycle.errors import InputError, at, require
from lifecycle.file.text import decode, read_bytes
from lifecycle.users_text import note_backticks
from wildharvest._data.sheets import frames, r_files
from wildharvest._data.sheets.sheet import Sheet

Data: TypeAlias = Any  # a path, a matrix in brackets, an array or a DataFrame
_DECIMALS = {"point": ".", "comma": ","}
_R_INDEX = re.compile(r"\[\d*,\d*\]")
_COMMENT_OR_PROMPT = re.compile(r"(?m)^(#(?!N/A|[\w/]+[!?]$)[^,;\t\n]*$|# .*|> (?!\d).*)")
_SPACED_CELL = re.compile(r""""([^"]*)"|(\S+)""")


def is_inline(data: Data) -> bool:
    return isinstance(data, str) and data.lstrip().startswith("[")


def name_of(data: Data) -> str:
    return os.fspath(data)[:200] if isinstance(data, str | os.PathLike) else "the data"


def read_sheets(data: Data, decimal: str | None = None) -> list[Sheet]:
    """Return the sheets that hold anything. `decimal` is "point" or "comma", if it is known."""
    with at("decimal"):
        mark = decimal and _DECIMALS[require("mark", _spelled(decimal), _DECIMALS)]
    source = name_of(data)
    with at(source):
        if is_inline(data):
            sheets = [_from_text(source, data)]
        elif isinstance(data, str | os.PathLike):
            sheets = _from_file(source, Path(data))
        else:
            sheets = [_from_memory(source, data)]
        if not (sheets := [sheet for sheet in sheets if sheet.rows]):
            raise InputError("it is empty. Is it the right file?")
    for sheet in sheets:
        sheet.decimal = mark
        note_backticks([sheet.name])
        note_backticks(cell for row in (*sheet.rows, *sheet.units) for cell in row.cells)
    return sheets


def _spelled(decimal: str) -> str:
    return {mark: name for name, mark in _DECIMALS.items()}.get(decimal, decimal)


def _from_file(source: str, path: Path) -> list[Sheet]:
    raw = read_bytes(path, limits.DATA_BYTES)
    if raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        from wildharvest._data.sheets.workbooks import read_workbook

        return read_workbook(source, raw)
    stored, raw = len(raw), r_files.unpacked(raw)
    if r_files.is_from_r(raw):
        return r_files.read_r(source, raw, stored)
    return [_from_text(source, decode(raw))]


def _from_memory(source: str, data: Data) -> Sheet:
    if hasattr(data, "columns"):
        return frames.sheet_of_frame(source, data)
    array = np.asarray(data, dtype=object)
    if array.ndim != 2:
        raise InputError("expected a file, a DataFrame, or rows of equal length.")
    rows = [[frames.plain_value(value) for value in row] for row in array]
    return Sheet.of(source, enumerate(rows, start=1))


def _from_text(source: str, text: str) -> Sheet:
    separators = sum(map(text.count, ",;\t\n"))
    limits.enforce(separators, limits.DATA_CELLS, "cells", "Keep only the rows that you need.")
    if (entries := _from_r_code(text) or bracket_rows(text)) is not None:
        return Sheet.of(source, enumerate(entries, start=1))
    stated = re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE)
    text = text[stated.end() - 1 :] if stated else text
    text = _COMMENT_OR_PROMPT.sub("", text)
    if "[" in text and re.search(r"(?m)^\s*\[1,\]|\[,1\]", text):
        text = _R_INDEX.sub("", text)
    separator = stated[1] if stated else _separator(text)
    if separator is None:
        lines = ([a or b for a, b in _SPACED_CELL.findall(line)] for line in text.split("\n"))
        return Sheet.of(source, enumerate(lines, start=1))
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        rows = [(reader.line_num, cells) for cells in reader]
    except csv.Error as error:
        raise InputError(f"line {reader.line_num}: {error}. Look for an unclosed quote.") from None
    width = max((len(cells) for _, cells in rows), default=0)
    limits.enforce(width * len(rows), limits.DATA_CELLS, "cells", "Is it the right file?")
    sheet = Sheet.of(source, rows)
    sheet.separator = separator
    return sheet


def _separator(text: str) -> str | None:
    """Return the mark that divides most lines, or None if it is blank space."""
    bare = re.sub(r'"[^"]*"|\[[^\[\]\n]*\]', "x", text[:500_000])
    every = [line for line in bare.split("\n") if line.strip()]
    lines = [line for line in every if re.search(r"\d", line)] or every
    for mark in ("\t", ";", ",", "|"):
        divided = [line.split(mark) for line in lines if mark in line.strip(" ")]
        if 2 * len(divided) < len(lines) or not divided:
            continue
        if mark == ";" and _semicolons_are_text(every):
            return ","
        if mark == "\t" and not any(len([c for c in cells if c.strip()]) > 1 for cells in divided):
            continue  # stray tabs at the ends of lines
        # In "0,5 0,3" the commas are decimal, and it is the space that divides.
        spaced = sum(any(re.fullmatch(r"\d+\s+-?\d+", c) for c in cells) for cells in divided)
        if mark != "," or 2 * spaced < len(divided) or "." in bare:
            return mark
    return None if len(lines) > 1 or " " in bare.strip() else ","


def _semicolons_are_text(lines: list[str]) -> bool:
    """Whether the header has commas alone, and the lines with semicolons have as many."""
    first = next(i for i, line in enumerate(lines) if ";" in line)
    commas = lines[first - 1].count(",") if first else 0
    divided = [line for line in lines if ";" in line]
    if not commas or any(line.count(",") != commas for line in divided):
        return False
    return all(re.search(r"(?<!\d),|,(?!\d)", line) for line in divided)


def bracket_rows(text: str) -> list[list[str]] | None:
    """Read [0 3; 0.4 0] or [[0, 3], [0.4, 0]]; without semicolons, a square's rows run on."""
    found = re.fullmatch(r"\s*(?:\w+\s*=\s*)?\[([^\"]*)\]\s*;?\s*", text)
    if not found or _R_INDEX.match(text.strip()):
        return None
    nested = found[1].lstrip().startswith("[")
    if not nested and "[" in found[1]:
        return None
    rows = []
    for part in re.split(r"\]" if nested else r"[;\n]", found[1]):
        part = part.replace("[", " ").strip(" ,;\t\n")
        decimal_commas = " " in part and not re.search(r",\s|\.", part)
        if part:
            rows.append(part.split() if decimal_commas else re.split(r"[\s,]+", part))
    if len({len(row) for row in rows}) > 1:
        raise InputError("the rows in these brackets differ in length. Give every entry.")
    size = round(len(rows[0]) ** 0.5) if len(rows) == 1 else 0
    if size and size * size == len(rows[0]):
        return [rows[0][i : i + size] for i in range(0, size * size, size)]
    return rows


def _from_r_code(text: str) -> list[Any] | None:
    """Read matrix(c(...), byrow = TRUE) or the output of dput(). R fills by column otherwise."""
    if "c(" not in text:
        return None
    found = re.search(r"\b(?:matrix|structure)\(\s*(?:data\s*=\s*)?c\(([^()]*)\)", text)
    if not found:
        return None
    entries = [entry.strip().removesuffix("L") for entry in found[1].split(",")]
    size = round(len(entries) ** 0.5)
    if size * size != len(entries):
        raise InputError(f"{len(entries)} entries do not make a square matrix. Check for a gap.")
    grid = np.array(entries, dtype=object).reshape(size, size)
    rows = (grid if re.search(r"byrow\s*=\s*T", text) else grid.T).tolist()
    names = re.findall(r'"([^"]*)"', text[found.end() :])[:size]
    return [names, *rows] if len(names) == size else rows
