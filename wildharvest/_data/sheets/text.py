"""Text as a sheet: cells between separators, a matrix in brackets, or a matrix as R code."""

import csv
import io
import re
from typing import Any

import numpy as np

from lifecycle import limits
from lifecycle.errors import InputError
from wildharvest._data.sheets.sheet import Row, Sheet, to_cell

_R_INDEX = re.compile(r"\[\d*,\d*\]")
_COMMENT_OR_PROMPT = re.compile(r"(?m)^(#(?!N/A|[\w/]+[!?]$)[^,;\t\n]*$|# .*|> (?!\d).*)")
_SPACED_CELL = re.compile(r""""([^"]*)"|(\S+)""")
_R_MATRIX = re.compile(r"\b(?:matrix|structure)\(\s*(?:data\s*=\s*)?c\(([^()]*)\)")


def sheet_of_text(source: str, text: str) -> Sheet:
    separators = sum(map(text.count, ",;\t\n"))
    limits.enforce(separators, limits.DATA_CELLS, "cells", "Keep only the rows that you need.")
    if (entries := _from_r_code(text) or bracket_rows(text)) is not None:
        return Sheet.of(source, enumerate(entries, start=1))
    stated = re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE)
    whole = text[stated.end() - 1 :] if stated else text
    text = _COMMENT_OR_PROMPT.sub("", whole)
    marked = enumerate(whole.split("\n") if len(text) < len(whole) else [], start=1)
    comments = {number: line.lstrip("#> ") for number, line in marked if _is_comment(line)}
    if "[" in text and re.search(r"(?m)^\s*\[1,\]|\[,1\]", text):
        text = _R_INDEX.sub("", text)
    separator = stated[1] if stated else _separator(text)
    rows = _split(text, separator)
    width = max((len(cells) for _, cells in rows), default=0)
    limits.enforce(width * len(rows), limits.DATA_CELLS, "cells", "Is it the right file?")
    sheet = Sheet.of(source, rows)
    sheet.separator = separator
    for number, line in comments.items():
        if line.strip():
            sheet.comments.append(Row(number, [*map(to_cell, _split(line, separator)[0][1])]))
    return sheet


def _is_comment(line: str) -> bool:
    return bool(_COMMENT_OR_PROMPT.match(line))


def _split(text: str, separator: str | None) -> list[tuple[int, list[str]]]:
    if separator is None:
        lines = ([a or b for a, b in _SPACED_CELL.findall(line)] for line in text.split("\n"))
        return list(enumerate(lines, start=1))
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        return [(reader.line_num, cells) for cells in reader]
    except csv.Error as error:
        raise InputError(f"line {reader.line_num}: {error}. Look for an unclosed quote.") from None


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
    text = re.sub(r'("[^"\n]*")|#.*|(?m:^[>+] )', r"\1", text)
    found = _R_MATRIX.search(text)
    if not found:
        return None
    arguments = _rest_of_the_call(text, found)
    entries = [entry.strip().removesuffix("L") for entry in found[1].split(",")]
    size = round(len(entries) ** 0.5)
    if size * size != len(entries):
        raise InputError(f"{len(entries)} entries do not make a square matrix. Check for a gap.")
    grid = np.array(entries, dtype=object).reshape(size, size)
    is_by_row = re.search(r"\bby(row?)?\s*=\s*[T1]|,\s*T(RUE)?\s*[,)]", arguments)
    rows = (grid if is_by_row else grid.T).tolist()
    names = re.findall(r'"([^"]*)"', text[found.end() :])[:size]
    return [names, *rows] if len(names) == size else rows


def _rest_of_the_call(text: str, found: re.Match[str]) -> str:
    """Return the matrix's other arguments. No code is run, so any that changes it is refused."""
    rest = text[found.end() :]
    bare = re.sub(r'"[^"\n]*"', lambda quoted: " " * len(quoted[0]), rest)
    depths = np.cumsum([(mark == "(") - (mark == ")") for mark in bare + ")"])
    end = int(np.argmax(depths < 0)) + 1
    named = re.search(r"(?:^|[\n;])\s*(?:([\w.]+)\s*(?:<-|=)\s*)?$", text[: found.start()])
    after = bare[end:]
    is_alone = named and re.match(r"[ \t]*($|[\n;])", after) and not _R_MATRIX.search(after)
    if is_alone and named and named[1]:
        name = re.escape(named[1])
        assigned = rf"(?m)^\s*(diag\()?{name}\b(\[.*\]|\))?\s*(<-|=)"
        derived = rf"\bt\({name}\)|\b{name}\s*[-+*/^]|(?<![<%])[-+*/]\s*{name}\b"
        is_alone = not re.search(f"{assigned}|{derived}", after)
    if not is_alone:
        raise InputError(
            "this R code does more than write out one matrix, and no code is run. In R, save the"
            ' result with saveRDS(A, "matrix.rds"), or paste what dput(A) prints.'
        )
    return rest[:end]
