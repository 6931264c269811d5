"""The matrices within one row of a database: the whole, its parts, and whether they agree."""

import re

import numpy as np

from lifecycle.errors import InputError
from wildharvest._data.matrices.model import Array, Matrices
from wildharvest._data.sheets.names import Cell
from wildharvest._data.sheets.text import bracket_rows


def bracketed(text: str) -> list[list[Cell]]:
    text = re.sub(r"^c\((.*)\)$", r"\1", text)
    rows = bracket_rows(text if text.startswith("[") else f"[{text}]") or []
    if not rows or len(rows) != len(rows[0]):
        raise InputError("its entries do not make a square matrix. Check for a gap.")
    return [list(cells) for cells in rows]


def plain_numbers(rows: list[list[Cell]]) -> Array | None:
    """Read a database's matrix at once, if it holds nothing to ask about."""
    try:
        entries = np.array(rows, dtype=float)
    except ValueError:
        return None
    return None if (entries < 0).any() or np.isinf(entries).any() else entries


def stage_names(text: str) -> list[str]:
    """Split labels joined by ||. Rcompadre puts brackets around them all."""
    names = text.split("||")
    is_interval = re.fullmatch(r"\[[\d.]+[,;-] ?[\d.]+[\])]", names[0].strip())
    if text.startswith("[") and text.endswith("]") and not is_interval:
        names = text[1:-1].split("||")
    return [name.strip() for name in names]


def settle_parts(found: Matrices, read: dict[str, Array]) -> bool:
    """Fill each gap that the other matrices determine. Return whether the whole is known."""
    whole = read.pop("matrix", None)
    # A database marks a matrix that was never split by leaving the parts all missing.
    parts = {role: part for role, part in read.items() if not np.isnan(part).all()}
    is_split = {"survival", "fecundity"} <= parts.keys()
    if whole is None or np.isnan(whole).any():
        summed = np.sum([*parts.values()], axis=0) if is_split else np.nan
        if whole is not None:
            whole = np.where(np.isnan(whole), summed, whole)
        if np.isnan(summed if whole is None else whole).any():
            return False
    found.whole = whole
    if whole is not None and not is_split:
        lacking = {"survival", "fecundity"} - parts.keys()
        if len(lacking) == 2 or any(role in read for role in lacking):
            return True
        parts[lacking.pop()] = np.full(whole.shape, np.nan)
    gaps = np.sum([np.isnan(part) for part in parts.values()], axis=0)
    if whole is not None and gaps.any():
        rest = whole - np.nansum([*parts.values()], axis=0)
        rest = np.where(rest > 1e-12, rest, 0)
        if ((gaps > 1) & (rest > 0)).any():
            found.notes.append("Its parts have gaps, so only the whole matrix was used.")
            return True
        parts = {role: np.where(np.isnan(part), rest, part) for role, part in parts.items()}
        found.notes.append("What its parts lack was taken as the whole matrix less the rest.")
    for role, part in parts.items():
        setattr(found, role, part)
    return True


def disagreement(found: Matrices) -> str:
    """Say how the parts differ from the whole, if that is by more than rounding."""
    whole, summed = found.total, np.sum(found.parts, axis=0)
    gaps = abs(whole - summed)
    if gaps.max() <= 1e-6 * max(whole.max(), 1):
        return ""
    rates = [abs(np.linalg.eigvals(matrix)).max() for matrix in (whole, summed)]
    i, j = np.unravel_index(gaps.argmax(), gaps.shape)
    said = (
        f"{f'In row {found.row} the' if found.row else 'The'} parts do not add up to the whole"
        f" matrix: its row {i + 1}, column {j + 1} is {whole[i, j]:.6g} in the whole and"
        f" {summed[i, j]:.6g} in the parts, and lambda is {rates[0]:.4g} or {rates[1]:.4g}."
    )
    if abs(rates[0] - rates[1]) < 0.005 and (gaps <= 0.011 * np.maximum(whole, 1)).all():
        found.notes.append(f"{said} That was taken for rounding.")
        return ""
    return said
