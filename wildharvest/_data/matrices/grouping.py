"""Tell what several matrices are to one another: years, seasons, treatments or strangers."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from lifecycle.errors import InputError, listed
from wildharvest._data.account import Doubt
from wildharvest._data.matrices.model import Matrices, in_order
from wildharvest._data.options import ReadOptions
from wildharvest._data.propose import dates, headings
from wildharvest._data.sheets.names import code, words
from wildharvest._data.vocabulary import ORDERS, words_for

_SEASON = words_for("season")
_PART_OF_A_YEAR_OR_A_TRIAL = re.compile(
    r"[QHS] ?\d|\d+ ?%|(quarter|month|trimestre|mes) ?\d+", re.I
)
_PLACES = ("site", "plot", "subplot", "species", "treatment")
_MOST_LISTED = 12


def _season_number(name: str) -> int | None:
    if numbered := re.fullmatch(r"season ([1-4])", name.lower()):
        return int(numbered[1]) - 1
    return next((i for i, names in enumerate(ORDERS["seasons"]) if {*names} & {*words(name)}), None)


def _is_season(name: str) -> bool:
    is_named = bool(_SEASON & set(words(name))) and bool(_stem(name)) and _stem(name) not in _SEASON
    return (
        is_named
        or _season_number(name) is not None
        or bool(re.fullmatch(r"season \d", name.lower()))
    )


def _stem(name: str) -> str:
    """Return a name without its years: "North 2001-02" is North."""
    return re.sub(r"(?<!\d)(18|19|20)\d\d([-/_ ]\d{2,4})?(?!\d)", " ", name).strip(" _-.,()")


def group_by_name(found: list[Matrices], reading: ReadOptions, *, of_one_file: bool) -> None:
    """Mark matrices as seasons or treatments where their names show that they are not years.

    Files that the user listed one by one are years unless their names say otherwise. Sheets and
    rows that merely share a file are years only if their names say so.
    """
    if len({one.sheet for one in found}) > 1 and len({one.year for one in found}) < len(found):
        for one in found:
            one.study |= {"sheet": one.sheet}
    if (
        len(found) < 2
        or reading.read_as == "years"
        or any(one.study != found[0].study for one in found)
    ):
        return
    if any(one.treatment or one.season or one.intervals for one in found):
        return
    names = [one.name for one in found]
    years = [year for name in names if (year := dates.year_in(name))]
    share_a_year = len(set(years)) < len(years)
    if share_a_year and all(map(dates.is_a_date, names)):
        _as_dated_seasons(found, reading)
        return
    if reading.read_as == "seasons" or (
        all(map(_is_season, names)) and len({*map(_stem, names)}) > 1
    ):
        for one in found:
            one.season = _stem(one.name) or f"season {one.name}"
            one.year = str(dates.year_in(one.name) or "") if _stem(one.name) else ""
        return
    steps = [one.step or 1 for one in found]
    if max(steps) < 1 and abs(sum(steps) - 1) < 0.05:
        raise InputError(
            "together these matrices span one year. If they are its seasons, add"
            " `read_as='seasons'`; to draw them at random, `read_as='years'`."
        )
    parts = {word for name in names for word in words(_stem(name)) if not word.isdecimal()}
    are_places = any(headings.role_of(part) in _PLACES for part in parts)
    are_years = any(one.year for one in found) and not share_a_year
    if are_years or len({code(_stem(name)) for name in names}) == 1:
        if are_places and of_one_file and len(parts) == 1 and not are_years:
            told = (
                f"{listed(names)} were taken as years. If they are places, choose one with `pick`."
            )
            found[0].notes.append(Doubt(told))
        return
    are_numbered = len({re.sub(r"\d+", "", code(name)) for name in names}) == 1
    are_kinds = all(words_for("kind_of_year") & set(words(name)) for name in names)
    if of_one_file and all(_PART_OF_A_YEAR_OR_A_TRIAL.fullmatch(name) for name in names):
        are_places = True
    are_apart = (
        are_places or bool(parts & words_for("treatment")) or (of_one_file and not are_numbered)
    )
    if reading.treatments or (are_apart and not are_kinds):
        for one in found:
            one.treatment = _stem(one.name) or one.name
            one.year = one.name.replace(one.treatment, "").strip(" _-.,()")
    elif of_one_file and not parts & {"year", "yr", "ano", "annee", "jahr"}:
        found[0].notes.append(
            f"{listed(names)} were taken as equally likely years. If they are seasons, add"
            " `read_as='seasons'`; if they are sites or treatments, choose one with `pick`."
        )


def _as_dated_seasons(found: list[Matrices], reading: ReadOptions) -> None:
    if reading.read_as != "seasons":
        raise InputError(
            f"several matrices are dated within one year ({listed(one.name for one in found)}). If"
            " they are its seasons, add `read_as='seasons'`; to draw them at random,"
            " `read_as='years'`."
        )
    for one, time in zip(found, dates.times_of([one.name for one in found]), strict=True):
        one.start, one.year = time, str(int(time))
        one.season = f"month {1 + round(12 * (time % 1) - 0.45)}"


def with_seasons_joined(found: Sequence[Matrices], reading: ReadOptions) -> list[Matrices]:
    """Multiply each year's seasons into that year's matrix."""
    if reading.read_as == "years" or not any(one.season for one in found):
        return list(found)
    groups: dict[str, list[Matrices]] = defaultdict(list)
    for one in found:
        groups[one.treatment].append(one)
    if len(found) == 1:
        found[0].notes.append(
            "This matrix is one season of a year, here repeated without end. Give the year's other"
            " seasons with it."
        )
        return list(found)
    if not all(one.season for one in found):
        raise InputError(
            "some matrices are for a season and some for a whole year. Choose one kind with `pick`."
        )
    return [_year_of(seasons) for group in groups.values() for seasons in _years(group)]


def _years(seasons: list[Matrices]) -> list[list[Matrices]]:
    """Put seasons in order, and cut them into whole years."""
    names = list(dict.fromkeys(one.season for one in seasons))
    if all(one.start is not None for one in seasons):
        seasons = sorted(seasons, key=lambda one: one.start or 0)
    elif any(one.season != names[i % len(names)] for i, one in enumerate(seasons)):
        seasons = sorted(seasons, key=lambda one: (one.year, names.index(one.season)))
    years = [seasons[i : i + len(names)] for i in range(0, len(seasons), len(names))]
    for year in years:
        steps = [one.step or 0 for one in year]
        is_short = all(steps) and abs(sum(steps) - 1) > 0.1
        if len({one.season for one in year}) < len(names) or is_short:
            span = f", which span {sum(steps):.3g} years" if all(steps) else ""
            raise InputError(
                f"the seasons {listed(f'{one.season} {one.year}'.strip() for one in year)}{span} do"
                " not make one whole year. Choose whole years with `pick`, or add"
                " `read_as='years'` to draw them at random."
            )
        numbers = [_season_number(one.season) for one in year]
        months = [dates.month_in(one.season) for one in year]
        places = numbers if None not in numbers else months
        if None not in places and all(one.start is None for one in year):
            after_the_first = [((place or 0) - (places[0] or 0)) % 12 for place in places]
            year[:] = [year[i] for i in sorted(range(len(year)), key=after_the_first.__getitem__)]
    return years


def _year_of(seasons: list[Matrices]) -> Matrices:
    first = seasons[0]
    said = (
        f"The seasons are applied in order, {listed(one.season for one in seasons)}, and one step"
        " is the whole year."
    )
    return replace(
        first,
        name=f"{first.treatment} {first.year}".strip() or "the year",
        whole=in_order([one.total for one in seasons]),
        survival=None,
        fecundity=None,
        clonal=None,
        season="",
        seasons=seasons,
        step=1.0,
        notes=[said, *(note for one in seasons for note in one.notes)],
        doubt=" ".join(one.doubt for one in seasons if one.doubt),
    )


def are_of_one_study(found: Sequence[Matrices]) -> bool:
    return all(one.study == found[0].study for one in found)


def treatments_in(found: Sequence[Matrices]) -> list[str]:
    return list(dict.fromkeys(one.treatment for one in found))


def how_to_pick(found: Sequence[Matrices], reading: ReadOptions, most: int = _MOST_LISTED) -> str:
    """List the populations in a file, and show how to choose one."""
    varied = [k for k in found[0].study if len({one.study.get(k) for one in found}) > 1]
    if not varied:
        return "Give them in separate calls."
    groups: dict[tuple[str, ...], list[Matrices]] = defaultdict(list)
    for one in found:
        groups[tuple(one.study.get(heading, "") for heading in varied)].append(one)
    lines = [
        f"  {', '.join(values)}: {listed(one.name for one in own)}"
        for values, own in list(groups.items())[:most]
    ]
    if len(groups) > most:
        lines.append(f"  and {len(groups) - most:,} more, which analyze lists")
    picks = dict(reading.pick or {})
    for heading in varied:  # only as many as it takes
        if len({one.study.get(heading) for one in found}) > 1:
            picks[heading] = found[0].study[heading]
            found = [one for one in found if one.study.get(heading) == picks[heading]]
    advice = f"Choose one population, as in `pick={picks!r}`."
    return "\n".join([f"{advice} By {listed(varied)}:", *lines]) if most else advice


def how_to_treat(found: Sequence[Matrices]) -> str:
    names = [name or "unnamed" for name in treatments_in(found)]
    one = f"Choose one, as in `pick={found[0].pick!r}`" if found[0].pick else "Give only one"
    return (
        f"{listed(names)} look like treatments or places, not years, and are not mixed. {one}; or,"
        f" in new, give the order in which they are applied, as in `treatments={names[:2]!r}`. If"
        " they are equally likely years, add `read_as='years'`; if they are seasons,"
        " `read_as='seasons'`."
    )
