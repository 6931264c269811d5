"""A small file of R's that stands for a huge object is refused. The bytes follow "R Internals"."""

import gzip
import struct
from pathlib import Path

import pytest

from wildharvest import InputError, LimitError, analyze
from wildharvest._data.sheets.files import read_sheets

NULL, BILLION = struct.pack(">i", 254), 10**9
INTEGERS, REALS, TEXTS, LIST = 13, 14, 16, 19
HAS_ATTRIBUTES, IS_OBJECT = 512, 256


def ints(*values):
    return struct.pack(f">{len(values)}i", *values)


def text(word):
    return ints(0x40009, len(word)) + word.encode()


def vector(kind, items, **attributes):
    flags = kind + HAS_ATTRIBUTES * bool(attributes) + IS_OBJECT * ("class" in attributes)
    if kind in (INTEGERS, REALS):
        items = [struct.pack(">i" if kind == INTEGERS else ">d", item) for item in items]
    return ints(flags, len(items)) + b"".join(items) + (tagged(attributes) if attributes else b"")


def tagged(attributes):
    return b"".join(ints(0x402, 1) + text(k) + value for k, value in attributes.items()) + NULL


def compact(kind, state, **attributes):
    about = ints(2, 1) + text(kind) + ints(2, 1) + text("base") + ints(2, 13, 1, 13) + NULL
    return ints(238) + about + state + tagged(attributes)


def sequence(length, kind="compact_intseq", **attributes):
    return compact(kind, vector(REALS, [length, 1, 1]), **attributes)


def write(body):
    header = b"X\n" + ints(3, 0x40300, 0x30500, 5) + b"UTF-8"
    Path("small.rds").write_bytes(gzip.compress(header + body))
    return "small.rds"


def shape(*lengths):
    return vector(INTEGERS, lengths)


FRAME = {"class": vector(TEXTS, [text("data.frame")]), "row.names": shape(-(2**31), -BILLION)}
FACTOR = {"class": vector(TEXTS, [text("factor")]), "levels": vector(TEXTS, [text("a" * 10**6)])}
HUGE = {
    "integers": lambda: sequence(BILLION / 2),
    "reals": lambda: sequence(BILLION, "compact_realseq"),
    "many sequences": lambda: vector(LIST, [sequence(40_000)] * 5000),
    "numbers as text": lambda: compact("deferred_string", ints(2) + sequence(40_000) + shape(0)),
    "zeros": lambda: ints(REALS, 3 * 10**6) + bytes(24 * 10**6),
    "nulls": lambda: vector(LIST, [NULL] * 10**6),
    "one long text": lambda: vector(TEXTS, [text("a" * 10**6)] + [text("")] * 10_000),
    "one long level": lambda: vector(INTEGERS, [1] * 10_000, **FACTOR),
    "rows of a frame": lambda: vector(LIST, [], **FRAME),
    "rows of a matrix": lambda: vector(REALS, [], dim=shape(BILLION, 0)),
    "layers": lambda: vector(REALS, [], dim=shape(0, 0, BILLION)),
    "byte code": lambda: ints(21, BILLION),
}


@pytest.mark.parametrize("name", HUGE)
def test_it_is_refused_with_the_limit(name):
    with pytest.raises(LimitError, match=r"small\.rds: .*limit"):
        analyze(write(HUGE[name]()), out=False)


def test_a_short_sequence_is_read():
    (sheet,) = read_sheets(write(sequence(4, dim=shape(2, 2))))
    assert [row.cells for row in sheet.rows] == [[1, 3], [2, 4]]


def test_a_damaged_file_is_given_a_reason():
    with pytest.raises(InputError, match=r"R's \(it is damaged"):
        analyze(write(NULL + NULL), out=False)
