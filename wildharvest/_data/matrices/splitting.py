"""Tell survival from reproduction in a matrix, since individuals need the two apart."""

import re

import numpy as np
from numpy.typing import NDArray

from lifecycle.errors import InputError, listed

# Printed rates such as 0.67 and 0.34 can add up to a little more than certainty.
_ROUNDING = 0.015
_OFFSPRING = re.compile(
    r"seed|recruit|germin|offspring|egg|semill|sement|graine|s[aä]mling|keimling|pl[aáâ]ntul",
    re.IGNORECASE,
)


def propose_fecundity(whole: NDArray[np.float64], stages: list[str]) -> NDArray[np.float64]:
    """Return the entries that are likely to be reproduction. It is a guess, to be confirmed.

    They are the entries that lead back to an earlier stage and either enter the first stage (or
    one named for seeds or recruits), or lie in a column that could not otherwise be survival.
    """
    backward = np.triu(np.ones(whole.shape, dtype=bool), 1)
    backward[0, 0] = whole[0, 0] > 1 + _ROUNDING
    nursery = np.array([i == 0 or bool(_OFFSPRING.search(s)) for i, s in enumerate(stages)])
    young = backward & nursery[:, None]
    too_many = (whole * ~young).sum(axis=0) > 1 + _ROUNDING
    return whole * (young | backward & too_many)


def rival_split(whole: NDArray[np.float64], young: NDArray[np.bool_], stages: list[str]) -> str:
    """Say how far R0 moves if shrinking was taken for reproduction, or the reverse."""
    backward = np.triu(whole > 0, 1)
    # The last stage is taken to breed. An earlier one's way back may be shrinking, if it fits.
    could_shrink = young & (whole.sum(axis=0) <= 1 + _ROUNDING)
    could_shrink[:, np.flatnonzero(young.any(axis=0))[-1:]] = False
    rates = [_net_rate(whole, split) for split in (young, young | backward, young & ~could_shrink)]
    with np.errstate(all="ignore"):
        gaps = np.nan_to_num(abs(np.log(np.array(rates[1:]) / rates[0])), posinf=0)
    if gaps.max() < np.log(1.25):
        return ""
    changed = [backward & ~young, could_shrink][gaps.argmax()]
    entries = listed(f"{stages[j]} to {stages[i]}" for i, j in np.argwhere(changed))
    return (
        f" If {entries} is {('reproduction', 'shrinking')[gaps.argmax()]} instead, R0 is"
        f" {rates[1 + gaps.argmax()]:.3g}, not {rates[0]:.3g}."
    )


def _net_rate(whole: NDArray[np.float64], young: NDArray[np.bool_]) -> float:
    survival = whole * ~young
    if abs(np.linalg.eigvals(survival)).max() >= 1 - 1e-9:
        return np.nan
    return abs(
        np.linalg.eigvals(whole * young @ np.linalg.inv(np.eye(len(whole)) - survival))
    ).max()


def as_probabilities(
    survival: NDArray[np.float64], stages: list[str]
) -> tuple[NDArray[np.float64], list[str]]:
    """Return survival with any rounding error scaled away, and a note on each stage changed."""
    sums, notes = survival.sum(axis=0), []
    for stage, total in zip(stages, sums, strict=True):
        if total > 1 + _ROUNDING:
            raise InputError(
                f"stage {stage} survives with probability {total:.6g}, which no individual can."
                " Are seeds or clonal offspring mixed in with survival? Give them apart, with"
                " `survival`, `fecundity` and `clonal`."
            )
        if total > 1 + 1e-12:
            notes.append(f"Survival of {stage} added up to {total:.6g}, and was rescaled to 1.")
    return survival / np.maximum(sums, 1), notes


def looks_transposed(whole: NDArray[np.float64]) -> bool:
    """Whether offspring seem to run down the first column instead of along the first row."""
    below, above = np.tril(whole, -1), np.triu(whole, 1)
    if below.max(initial=0) > 1 + _ROUNDING:
        # A first stage that breeds may send young anywhere, and so may seeds.
        first_breeds = whole[0, 0] > 1 + _ROUNDING
        return bool(below.max() > above.max() and not first_breeds and _is_possible(whole.T))
    climbs = np.diag(whole, 1).all() and not np.diag(whole, -1)[1:].any()
    return bool(len(whole) > 2 and climbs and whole[2:, 0].any() and not whole[0, 2:].any())


def _is_possible(whole: NDArray[np.float64]) -> bool:
    """Whether no more plants stay or grow than there are."""
    staying_or_growing = np.tril(whole)
    staying_or_growing[0, 0] = 0
    return bool(staying_or_growing.sum(axis=0).max() <= 1 + _ROUNDING)
