"""Propose where each plant stands, and read that in metres."""

import re
from itertools import pairwise, product

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lifecycle.errors import InputError
from wildharvest._data.propose.draft import Draft
from wildharvest._data.sheets.names import key, words
from wildharvest._data.sheets.table import Table
from wildharvest._data.size_classes import IN_CM, unit_in

_LONGITUDE = re.compile(r"(gps|decimal)?(lng|long?|longitude?|bujur)(dd|deg|wgs84)?")
_LATITUDE = re.compile(r"(gps|decimal)?(lat|latitude?|lintang)(dd|deg|wgs84)?")
_AXIS = re.compile(r"x|y|easting|northing|este|norte|rechts|hoch")
_CODES = (-99999, -9999, -999, -99, -9, -1, 999, 9999, 99999)
_EQUATOR = 6_378_137  # m: the radius in WGS 84
_ECCENTRICITY = 0.00669438  # squared
_MOST_SPREAD = 0.05  # in degrees, about 5 km


def points_of(draft: Draft) -> NDArray[np.float64] | None:
    """Return a row of x and y for each row of the table, NaN where either is missing."""
    pair = _pair(draft)
    if pair is None:
        _hint_at_others(draft)
        return None
    try:
        points = np.column_stack([_signed(draft.table, column) for column in pair])
    except InputError as error:
        if "x" in draft.named or "y" in draft.named:
            raise
        draft.account.warn(f"the coordinates were not used: {error}")
        return None
    draft.use("x", pair[0])
    draft.use("y", pair[1])
    x_heading, y_heading = map(draft.heading, pair)
    if draft.candidates("quadrat_x", "quadrat_y"):
        points[np.isin(points, _CODES).any(axis=1) & (abs(points) > 1).any(axis=1)] = np.nan
        return points * [_metres_in(x_heading), _metres_in(y_heading)] + _origins(draft, points)
    points[_are_missing(points)] = np.nan
    if not draft.candidates("site", "plot") and _are_of_two_systems(points):
        draft.ask(
            "coordinates",
            f"'{x_heading}' and '{y_heading}' put the trees in two groups that lie very far apart,"
            " as coordinates in two systems do. Convert them to one; or, for a stand with no map,"
            f" add {draft.reading.to_ignore(x_heading, y_heading)}.",
        )
        return None
    if _are_degrees(points, is_stated=bool(_LATITUDE.fullmatch(key(y_heading)))):
        draft.account.mention(
            f"'{x_heading}' and '{y_heading}' were taken as degrees, and turned into metres"
            " east and north of the stand's middle."
        )
        return _in_metres(points)
    return points * [_metres_in(x_heading), _metres_in(y_heading)]


def _signed(table: Table, column: int) -> NDArray[np.float64]:
    """A spreadsheet may show -4 as (4) or as 4-."""
    table.require_sure_points(column)

    def value(cell: str | float) -> float:
        negative = re.fullmatch(r"\((\d.*)\)|(\d.*)-", str(cell))
        return -table.value(negative[1] or negative[2]) if negative else table.value(cell)

    return table.each(column, value, float)


def _pair(draft: Draft) -> tuple[int, int] | None:
    pairs = list(product(draft.candidates("x"), draft.candidates("y")))
    if "x" in draft.named or "y" in draft.named:
        if not pairs:
            raise InputError("a place needs both x and y. Name the other too, with `column`.")
        return pairs[0]
    # R heads its row numbers X, and a file may have both the plot's coordinates and the world's.
    if alike := [(x, y) for x, y in pairs if _stem(draft.heading(x)) == _stem(draft.heading(y))]:
        return min(alike, key=lambda pair: abs(pair[0] - pair[1]))
    east, north = (
        [column for column in draft.free() if pattern.fullmatch(key(draft.heading(column)))]
        for pattern in (_LONGITUDE, _LATITUDE)
    )
    return (east[0], north[0]) if east and north else None


def _hint_at_others(draft: Draft) -> None:
    """Two columns side by side that vary freely, and not with each other, may be coordinates."""
    table = draft.table
    for x, y in pairwise(draft.without_a_role()):
        are_varied = min(len(table.distinct(x)), len(table.distinct(y))) > max(len(table) / 3, 2)
        if y != x + 1 or not are_varied or not (table.is_numeric(x) and table.is_numeric(y)):
            continue
        east, north = (pd.Series(table.each(column, _sortable, float)).rank() for column in (x, y))
        if abs(east.corr(north)) < 0.3 + 2 / np.sqrt(len(table)):
            named = {"x": draft.heading(x), "y": draft.heading(y)}
            draft.account.warn(
                f"no map was made. If '{named['x']}' and '{named['y']}' are coordinates, add"
                f" `column={named!r}`."
            )
            return


def _sortable(cell: str | float) -> float:
    return float((re.findall(r"-?\d+\.?\d*", str(cell)) or [0])[0])


def _origins(draft: Draft, within: NDArray[np.float64]) -> NDArray[np.float64]:
    columns = [draft.require(role, f"the {role}") for role in ("quadrat_x", "quadrat_y")]
    origins = np.column_stack([draft.table.numbers(column) for column in columns])
    step = min(np.nanmin(np.diff(np.unique(axis)), initial=np.inf) for axis in origins.T)
    if step < np.nanmax(within) / 3:
        raise InputError(
            f"the quadrats' origins are {step:g} apart, but trees stand up to"
            f" {np.nanmax(within):g} from theirs. Give the origins in metres, not as numbers."
        )
    return origins * [_metres_in(draft.heading(column)) for column in columns]


def _are_of_two_systems(points: NDArray[np.float64]) -> bool:
    """Whether one gap of over 5 km takes up nearly all the span, with several trees each side."""
    for axis in np.sort(points[~np.isnan(points[:, 0])], axis=0).T:
        few = max(len(axis) // 10, 1)
        gaps = np.diff(axis)[few : len(axis) - few - 1]
        if gaps.max(initial=0) > max(5000, 0.95 * np.ptp(axis[few:-few]) if len(gaps) else 0):
            return True
    return False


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
