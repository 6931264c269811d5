"""Read where each plant stands, in metres. Coordinates never raise a question unless named."""

import re
from itertools import product

import numpy as np
from numpy.typing import NDArray

from lifecycle.errors import InputError
from wildharvest._data.records.columns import Columns
from wildharvest._data.records.sizes import IN_CM, unit_in
from wildharvest._data.sheets.names import key, words

_LONGITUDE = re.compile(r"(gps|decimal)?(lng|long?|longitude?|bujur)(dd|deg|wgs84)?")
_LATITUDE = re.compile(r"(gps|decimal)?(lat|latitude?|lintang)(dd|deg|wgs84)?")
_AXIS = re.compile(r"x|y|easting|northing|este|norte|rechts|hoch")
_CODES = (-99999, -9999, -999, -99, -9, -1, 999, 9999, 99999)
_EQUATOR = 6_378_137  # m: the radius in WGS 84
_ECCENTRICITY = 0.00669438  # squared
_MOST_SPREAD = 0.05  # in degrees, about 5 km


def read_points(columns: Columns) -> NDArray[np.float64] | None:
    """Return a row of x and y for each row of the table, NaN where either is missing."""
    pair = _pair(columns)
    if pair is None:
        return None
    try:
        points = np.column_stack([columns.table.numbers(column) for column in pair])
    except InputError as error:
        if "x" in columns.named or "y" in columns.named:
            raise
        columns.account.warn(f"the coordinates were not used: {error}")
        return None
    columns.use("x", pair[0])
    columns.use("y", pair[1])
    points[_are_missing(points)] = np.nan
    x_heading, y_heading = (columns.heading(column) for column in pair)
    if _are_degrees(points, is_stated=bool(_LATITUDE.fullmatch(key(y_heading)))):
        columns.account.warn(
            f"'{x_heading}' and '{y_heading}' were taken as degrees, and turned into metres"
            " east and north of the stand's middle."
        )
        return _in_metres(points)
    return points * [_metres_in(x_heading), _metres_in(y_heading)]


def _pair(columns: Columns) -> tuple[int, int] | None:
    pairs = list(product(columns.candidates("x"), columns.candidates("y")))
    if pairs and ("x" in columns.named or "y" in columns.named):
        return pairs[0]
    # R heads its row numbers X, and a file may have both the plot's coordinates and the world's.
    alike = [(x, y) for x, y in pairs if _stem(columns.heading(x)) == _stem(columns.heading(y))]
    if alike:
        return min(alike, key=lambda pair: abs(pair[0] - pair[1]))
    if "x" in columns.named or "y" in columns.named:
        raise InputError("a place needs both x and y. Name the other column too, with `column`.")
    east, north = (
        [column for column in columns.free() if pattern.fullmatch(key(columns.heading(column)))]
        for pattern in (_LONGITUDE, _LATITUDE)
    )
    return (east[0], north[0]) if east and north else None


def _stem(heading: str) -> str:
    return _AXIS.sub("", key(heading))


def _metres_in(heading: str) -> float:
    return 1000 if "km" in words(heading) else IN_CM[unit_in(heading) or "m"] / 100


def _are_missing(points: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Find blanks, and codes such as -999 or (0, 0) that lie well away from the other plants."""
    blank = ~np.isfinite(points).all(axis=1)
    coded = np.isin(points, _CODES).any(axis=1) | (points == 0).all(axis=1)
    others = points[~blank & ~coded]
    if not len(others):
        return blank | (coded & (len(np.unique(points[~blank], axis=0)) == 1))
    low, high = others.min(axis=0), others.max(axis=0)
    margin = (high - low).max()
    is_far = ((points < low - margin) | (points > high + margin)).any(axis=1)
    is_only_negative = (points < 0).any(axis=1) & (low >= 0).all()
    is_origin = (points == 0).all(axis=1)
    is_heap = is_origin & (is_origin.sum() > 3)
    return np.asarray(blank | (coded & (is_far | is_only_negative | is_heap)))


def _are_degrees(points: NDArray[np.float64], *, is_stated: bool) -> bool:
    """No stand is a hand's breadth across, so a spread that small is not in metres."""
    known = points[~np.isnan(points[:, 0])]
    if not len(known):
        return False
    middle = np.median(known, axis=0)
    if abs(middle).max() > 180 or abs(middle).min() > 90:
        return False
    spread = np.median(abs(known - middle), axis=0).max()
    return is_stated or bool(0 < spread < _MOST_SPREAD and abs(middle).max() > 1)


def _in_metres(degrees: NDArray[np.float64]) -> NDArray[np.float64]:
    """Project onto the plane that touches the Earth at the middle of the stand."""
    if abs(np.nanmedian(degrees[:, 1])) > 90:  # only a longitude can be
        degrees = degrees[:, ::-1]
    latitude = np.radians(np.nanmedian(degrees[:, 1]))
    flattening = 1 - _ECCENTRICITY * np.sin(latitude) ** 2
    east = _EQUATOR * np.cos(latitude) / np.sqrt(flattening)
    north = _EQUATOR * (1 - _ECCENTRICITY) / flattening**1.5
    points = np.radians(degrees) * [east, north]
    return np.asarray(points - np.nanmedian(points, axis=0))
