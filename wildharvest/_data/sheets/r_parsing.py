"""Parse one of R's files with the package rdata, within an allowance that its size sets.

A few bytes in such a file can stand for billions of values. rdata has no limits of its own, so its
parser is extended at each place where it trusts a length.
"""

import math
import re
from collections import Counter
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any
from zoneinfo import available_timezones

import numpy as np
import pandas as pd
from charset_normalizer import from_bytes
from rdata.conversion import DEFAULT_CLASS_MAP, convert
from rdata.parser import DEFAULT_ALTREP_MAP, CharFlags, RObject, RObjectType
from rdata.parser._ascii import ParserASCII
from rdata.parser._binary import ParserBinary
from rdata.parser._parser import Parser
from rdata.parser._xdr import ParserXDR

from lifecycle import limits, progress
from lifecycle.errors import LimitError

_OBJECTS_IN_ANY_FILE = 50_000
_OBJECTS_FOR_A_BYTE = 20  # a real census or database has fewer than one
_BYTES_IN_AN_OBJECT = 400  # about what rdata needs for each
_HEADER = re.compile(rb"(?:RD[ABX][23]\r?\n)?([ABX])\r?\n")


class Allowance:
    """The number of objects that a file of `size` bytes, as it is stored, may become."""

    def __init__(self, size: int) -> None:
        self._limit = self._left = _OBJECTS_IN_ANY_FILE + _OBJECTS_FOR_A_BYTE * size

    def require(self, objects: float) -> None:
        if not objects <= self._left:
            raise LimitError(
                f"it expands to more than {self._limit:,} objects, the limit for a file of its"
                " size. In R, save only the matrices or the data frame, or use write.csv."
            )

    def spend(self, objects: float) -> None:
        self.require(objects)
        self._left -= max(math.ceil(objects), 0)


def parse(raw: bytes, allowance: Allowance) -> Any:
    """Return the content of an unpacked file as lists, dictionaries, arrays and DataFrames."""
    header = _HEADER.match(raw)
    assert header
    kind = {b"A": ParserASCII, b"B": ParserBinary, b"X": ParserXDR}[header[1]]
    limited = type("LimitedParser", (_Limited, kind), {"allowance": allowance})
    compact = {
        name: partial(_expand, name, constructor, allowance)
        for name, constructor in DEFAULT_ALTREP_MAP.items()
    }
    data = memoryview(raw)[header.end() :]
    parser = limited(data, expand_altrep=True, altrep_constructor_dict=compact)
    # Parsing takes about four fifths of the time, and converting the rest.
    for _ in progress.steps([parser], elsewhere=lambda: 0.8 * parser.share_read(len(data))):
        parsed = parser.parse_all()
    parser.check_complete()
    classes: dict[Any, Any] = {
        "data.frame": _data_frame,
        "factor": partial(_factor, DEFAULT_CLASS_MAP["factor"], allowance),
        "ordered": partial(_factor, DEFAULT_CLASS_MAP["ordered"], allowance),
        "Date": partial(_dates, "D"),
        "POSIXct": partial(_dates, "s"),
        "POSIXlt": _dates_in_parts,
    }
    return convert(parsed, classes, default_encoding="utf_8")


class _Limited(Parser):
    allowance: Allowance

    def parse_R_object(self, *place: Any, **named: Any) -> RObject:
        self.allowance.spend(1)
        found = super().parse_R_object(*place, **named)
        if found.info.type in (RObjectType.BCODE, RObjectType.CLO):  # functions are of no use here
            found.info.type, found.value = RObjectType.NILVALUE, None
            found.attributes, found.info.object = None, False
        elif found.info.type is RObjectType.STR:
            self._spend_on_texts(found.value)
        elif found.info.type is RObjectType.VEC:
            _tell_names_apart(found.attributes)
        elif found.info.type is RObjectType.CHAR and found.value and not found.value.isascii():
            text = from_bytes(found.value, cp_isolation=["utf_8", "cp1252"], threshold=100).best()
            found.value, found.info.gp = str(text or "").encode(), CharFlags.UTF8
        return found

    def share_read(self, size: int) -> float:
        file = getattr(self, "file", None)
        return getattr(file, "buffer", file).tell() / size if file else 0.0

    def _spend_on_texts(self, texts: list[RObject]) -> None:
        """numpy gives each text the room of the longest, at four bytes a character."""
        if any(text.info.type is not RObjectType.CHAR for text in texts):
            raise ValueError("a vector of text holds something else")
        longest = max((len(text.value or b"") for text in texts), default=0)
        self.allowance.spend(4 * longest * len(texts) // _BYTES_IN_AN_OBJECT)

    def _parse_vector_value(self, *place: Any) -> list[RObject]:
        length = self.parse_int()
        self.allowance.require(length)
        return [self.parse_R_object(*place) for _ in range(length)]

    def _parse_bytecode(self, references: Any, repeated: Any = None) -> Any:
        if repeated is None:
            length = self.parse_int()
            self.allowance.spend(length)
            repeated = [None] * length
        return super()._parse_bytecode(references, repeated)


def _tell_names_apart(attributes: RObject | None) -> None:
    """rdata keeps only the last item of each name. Sheets leave out the spaces of no width."""
    while attributes is not None and attributes.info.type is RObjectType.LIST:
        tag = attributes.tag and (attributes.tag.referenced_object or attributes.tag)
        names, attributes = attributes.value
        if tag and tag.value.value == b"names" and names.info.type is RObjectType.STR:
            seen: Counter[bytes] = Counter()
            for name in names.value:
                earlier = seen[name.value]
                seen[name.value] += 1
                if earlier:
                    mark = f"{earlier:b}".replace("0", "\u200b").replace("1", "\ufeff")
                    name.value, name.info.gp = (name.value or b"") + mark.encode(), CharFlags.UTF8


def _expand(
    name: bytes, constructor: Callable[[RObject], Any], allowance: Allowance, state: RObject
) -> Any:
    """Write out a vector that R keeps in a compact form, such as 1:n."""
    if name.startswith(b"compact_"):
        allowance.spend(abs(float(state.value[0])))
    elif name == b"deferred_string":
        allowance.spend(len(state.value[0].value))
    return constructor(state)


def _data_frame(columns: Any, attributes: Mapping[str, Any]) -> pd.DataFrame:
    names = attributes["row.names"]
    if len(names) == 2 and np.ma.is_masked(names):  # R's short form of 1:n
        cells = abs(int(names[1])) * max(len(columns), 1)
        limits.enforce(cells, limits.DATA_CELLS, "cells", "Keep only the rows that you need.")
    if not isinstance(columns, Mapping) or len(columns) == 0:
        return pd.DataFrame()
    # A column may itself be a matrix, a data frame or NULL. None of those is of use.
    flat = {
        name: column
        for name, column in columns.items()
        if isinstance(column, list) or getattr(column, "ndim", 0) == 1
    }
    return DEFAULT_CLASS_MAP["data.frame"](flat, attributes)


def _factor(
    constructor: Any, allowance: Allowance, codes: Any, attributes: Mapping[str, Any]
) -> Any:
    allowance.spend(len(codes) * attributes["levels"].itemsize // _BYTES_IN_AN_OBJECT)
    return constructor(codes, attributes)


def _dates(unit: Any, since_1970: Any, attributes: Mapping[str, Any]) -> Any:
    """Return the times as the clock showed them, in the zone that they were saved with."""
    times = pd.to_datetime(_floats(since_1970), unit=unit, utc=True)
    zone = str([*attributes.get("tzone", []), ""][0])
    local = times.tz_convert(zone if zone in available_timezones() else "UTC")
    return local.tz_localize(None).to_numpy()


def _dates_in_parts(parts: Mapping[str, Any], _: object) -> Any:
    year, month, day = (_floats(parts[name]) for name in ("year", "mon", "mday"))
    days = pd.DataFrame({"year": year + 1900, "month": month + 1, "day": day})
    return pd.to_datetime(days, errors="coerce").to_numpy()


def _floats(vector: Any) -> Any:
    return np.ma.filled(np.asanyarray(vector).astype(float), np.nan)
