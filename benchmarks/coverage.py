"""Measure how often the verdict and the studies' intervals are wrong, where the truth is known.

Run from the project's root: python benchmarks/coverage.py [PART ...]
"""

import argparse
import math
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import stats
from scipy.optimize import brentq

from aggregate.long_run import stochastic
from aggregate.quasi_random import sobol_points
from wildharvest import compare, experiment, limit, load, optimize, run
from wildharvest._commands.limit.search import Search
from wildharvest._commands.sensitivity import indices
from wildharvest._studies.risk import Risk, within_reach

Array = NDArray[np.float64]
Rows = Iterator[tuple[str, str]]
CASES = Path(__file__).parent.parent / "tests" / "cases"


def stand(initial: list[float], *events: dict[str, Any], **keys: Any) -> dict[str, Any]:
    stages = ["young", "adult"][-len(initial) :]
    calendar = [{"name": f"event {i}", **event} for i, event in enumerate(events)]
    populations = {"plant": {"stages": stages, "initial": initial}}
    return {"years": 1, "populations": populations, "calendar": calendar, **keys}


def verdicts(seeds: range) -> Rows:
    """The first four have a true gap beyond the tolerance, and the rest have none."""

    def storm(loss: float, shelter: str) -> dict[str, Any]:
        events = {"survive": {"adult": 1 - loss}}, {"survive": {"young": shelter}}
        return stand([1000, 1], *events)

    def founders(seeds: int, chance: float) -> dict[str, Any]:
        events = {"reproduce": {"adult": 20}}, {"transitions": [[0, 0], [chance, 0.95]]}
        return stand([seeds, 0], *events, years=30)

    windfall = {"survive": {"adult": 0.01}}, {"reproduce": {"young": "10 * (now(adult) > 0.5)"}}
    cases = [
        ("agree", "rare-collapse.toml", CASES / "rare-collapse.toml", (10, 60, 200)),
        ("agree", "total loss in 5.1% of stands", storm(0.051, "now(adult) > 0.5"), (60, 500)),
        ("agree", "half lost in 10.2%", storm(0.102, "0.5 + 0.5 * (now(adult) > 0.5)"), (60, 500)),
        ("agree", "elevenfold windfall in 1%", stand([1000, 1], *windfall), (60, 500)),
        ("differ", "rare-founder.toml", CASES / "rare-founder.toml", (5, 20, 500)),
        ("differ", "one seed with a chance of 0.2%", founders(1, 0.002), (20, 500)),
        ("differ", "mahogany, ten trees", load("mahogany", scale=0.1), (10, 100)),
    ]
    for wrong, name, source, sizes in cases:
        scenario = load(source)
        for replicates in sizes:
            options: dict[str, Any] = {"replicates": replicates, "engine": "counts", "out": False}
            answers = [run(scenario, seed=seed, **options).verdict for seed in seeds]
            yield f"{name}, {replicates}", f"false {wrong} {answers.count(wrong) / len(seeds):.1%}"


def three_cuts(h: Any) -> Any:
    """Return the chance that under 50 of 100 trees are left by three cuts of a share h."""
    return stats.binom.cdf(49, 100, (1 - h) ** 3)


def by_command(bound: float, replicates: int, seed: int) -> Array:
    cut = stand([100], {"harvest": {"share": "h"}}, parameters={"h": 0}, years=3)
    found = limit(cut, vary={"h": (0, 1)}, risk=bound, replicates=replicates, seed=seed, out=False)
    return np.array([*found.interval, *found.risk_interval] if found.interval else [np.nan] * 4)


def by_search(curve: Callable[[Any], Any], bound: float, replicates: int, seed: int) -> Array:
    """Run the command's search on binomial draws from a known curve of risk."""
    rng = np.random.default_rng(seed)

    def measure(positions: Array, numbers: range, fresh: int) -> list[Risk]:
        count = len(numbers)
        return [Risk(int(fell), count) for fell in rng.binomial(count, curve(positions))]

    found = Search(measure, np.asarray, *within_reach(bound, replicates)).run()
    if found is None:
        return np.full(4, np.nan)
    return np.array([found.position, found.unsafe or 1, *found.risk.interval])


def limits(seeds: range) -> Rows:
    def row(find: Callable[[int], Array], curve: Callable[[Any], Any], bound: float) -> str:
        true = brentq(lambda h: curve(h) - bound, 0, 1)
        low, high, least, most = np.array([find(seed) for seed in seeds]).T
        given = ~np.isnan(low)
        is_held = (least <= curve(low)) & (curve(low) <= most)
        return (
            f"too risky {np.mean(low > true):.1%},"
            f" misses {np.mean((low > true) | (high < true)):.1%},"
            f" its risk {np.mean(is_held[given]):.1%},"
            f" no limit {np.mean(~given):.1%}, median risk {np.median(curve(low[given])):.2%}"
        )

    yield "command: three cuts, 1%, 256", row(partial(by_command, 0.01, 256), three_cuts, 0.01)
    curves: list[tuple[str, Callable[[Any], Any], float, int]] = [
        ("three cuts", three_cuts, 0.05, 2048),
        ("three cuts", three_cuts, 0.05, 4),
        ("three cuts", three_cuts, 0.001, 256),
        ("shallow", lambda h: 0.03 + 0.04 * h, 0.05, 2048),
        ("just over the bound", lambda h: np.where(h < 0.1, 0.0, 0.0505), 0.05, 256),
    ]
    for name, curve, bound, replicates in curves:
        find = partial(by_search, curve, bound, replicates)
        yield f"search: {name}, {bound:.1%}, {replicates}", row(find, curve, bound)


def comparisons(seeds: range) -> Rows:
    def disaster(chance: float) -> dict[str, Any]:
        kinds = {"usual": {"weight": 1 - chance}, "fire": {"weight": chance, "set": {"s": 0}}}
        events = {"survive": "s"}, {"harvest": {"share": 0.1}}
        return stand([1000], *events, parameters={"s": 1}, year_kinds=kinds)

    def crop(share: float) -> dict[str, Any]:
        """Seed is 1 / u for a uniform u from 0.01 to 1, so its mean is log(100) / 0.99."""
        draw = {"u": {"each_year": {"distribution": "uniform", "low": 0.01, "high": 1}}}
        return stand([100], {"reproduce": "1 / u", "join": "now"}, cut(share), parameters=draw)

    def cut(share: float) -> dict[str, Any]:
        return {"harvest": {"share": share}}

    steady, fall = stand([1000], cut(0.1)), stats.binom.cdf(49, 100, 0.61)
    cropped, loss = 10 * (1 + math.log(100) / 0.99), 1 - 0.99**10
    sheltered, collapse = stand([1000, 10], {"survive": 1}), CASES / "rare-collapse.toml"
    cases = [  # with the true differences in final, offtake and risk
        ("rare fall, 50", stand([100], cut(0)), stand([100], cut(0.39)), 50, (-39, 39, fall)),
        ("rare-collapse.toml, 10", sheltered, collapse, 10, (-1000 * loss - 0.1, 0, loss)),
        ("fire in 6% of years, 50", steady, disaster(0.06), 50, (-54, -6, 0.06)),
        ("skewed crop, 20", crop(0), crop(0.1), 20, (-cropped, cropped, 0)),
    ]
    two_cuts = stand([100], cut(0.2)), stand([100], cut(0.5))
    fall_at_half = stats.binom.cdf(49, 100, 0.5)
    cases += [
        ("well behaved, 8", *two_cuts, 8, (-30, 30, fall_at_half)),
        ("well behaved, 40", *two_cuts, 40, (-30, 30, fall_at_half)),
    ]
    for name, one, other, replicates, true in cases:
        pair = load(one), load(other)
        found = [compare(*pair, replicates=replicates, seed=s, out=False) for s in seeds]
        low, high = (np.array([f.differences[end] for f in found]) for end in ("low", "high"))
        final, offtake, risk = np.mean((low <= true) & (true <= high), axis=0)
        first = found[0].compare["final"][0]
        means = np.array(
            [f.means.query("measure == 'final'").iloc[1][["low", "high"]] for f in found]
        )
        level = first + true[0]
        said = f"final {final:.1%}, offtake {offtake:.1%}, risk {risk:.1%}"
        if not pair[0].is_random:
            said += f", mean {np.mean((means[:, 0] <= level) & (level <= means[:, 1])):.1%}"
        yield name, said


def experiments(seeds: range) -> Rows:
    """Give the lowest coverage of any main effect or interaction. Each design is two by two."""
    fire = {"usual": {"weight": "1 - b"}, "fire": {"weight": "b", "set": {"s": 0}}}
    burning = stand(
        [1000],
        {"survive": "s"},
        {"harvest": {"share": "a"}},
        parameters={"s": 1, "a": 0, "b": 0},
        year_kinds=fire,
    )
    cut_twice = stand(
        [100], {"harvest": {"share": "a"}}, {"harvest": {"share": "b"}}, parameters={"a": 0, "b": 0}
    )
    skewed = stand(
        [100],
        {"update": {"price": "b / uniform(0.01, 1)"}},
        {"name": "cut", "harvest": {"share": "a"}},
        parameters={"a": 0, "b": 0},
        variables={"price": 0},
        outcomes={"income": "price * harvested(cut) - 20"},
    )
    cases = [  # with each measure's true mean in a cell
        (
            "fire in 6% of years",
            burning,
            (0.1, 0.06),
            "final",
            lambda a, b: 1e3 * (1 - a) * (1 - b),
        ),
        ("two cuts", cut_twice, (0.2, 0.3), "final", lambda a, b: 100 * (1 - a) * (1 - b)),
        (
            "two cuts",
            cut_twice,
            (0.2, 0.3),
            "risk",
            lambda a, b: stats.binom.cdf(49, 100, (1 - a) * (1 - b)),
        ),
        (
            "skewed price",
            skewed,
            (0.1, 1),
            "income",
            lambda a, b: 100 * a * b * math.log(100) / 0.99,
        ),
    ]
    for name, source, (a, b), measure, mean in cases:
        neither, first, second, both = mean(0, 0), mean(a, 0), mean(0, b), mean(a, b)
        main = (first - neither + both - second) / 2, (second - neither + both - first) / 2
        true = np.array([*main, both - first - second + neither])
        options: dict[str, Any] = {"factors": {"a": [0, a], "b": [0, b]}, "jobs": 1, "out": False}
        scenario, held = load(source), []
        for seed in seeds:
            effects = experiment(scenario, replicates=40, seed=seed, **options).effects
            rows = effects[effects["measure"] == measure]
            held.append((rows["low"] <= true) & (true <= rows["high"]))
        yield f"{name}, {measure}, 40", f"{np.mean(held, axis=0).min():.1%}"


def best_settings(seeds: range) -> Rows:
    """The offtake of three cuts rises with the share, so the best setting is at the bound."""
    scenario = load(stand([100], {"harvest": {"share": "h"}}, parameters={"h": 0}, years=3))
    options: dict[str, Any] = {"vary": {"h": (0, 1)}, "replicates": 256, "jobs": 1, "out": False}
    found = [optimize(scenario, risk=0.05, seed=seed, **options) for seed in seeds]
    winners = [one for one in found if one.best]
    h = np.array([one["best"]["h"] for one in winners])
    true = {"objective": 100 * (1 - (1 - h) ** 3) / 3, "risk": three_cuts(h)}
    said = f"too risky {np.mean(true['risk'] > 0.05):.1%}, none {1 - len(h) / len(found):.1%}"
    for name, values in true.items():
        low, high = np.array([one[f"{name}_interval"] for one in winners]).T
        said += f", {name} {np.mean((low <= values) & (values <= high)):.1%}"
    yield "three cuts, 5%, 256", f"{said}, median risk {np.median(true['risk']):.2%}"


def of_a_product(variances: Array) -> tuple[Array, Array]:
    """Return the first and total indices of a product of independent factors, each of mean 1."""
    squares = np.prod(1 + variances)
    return variances / (squares - 1), variances * squares / (1 + variances) / (squares - 1)


def ishigami(points: Array) -> Array:
    a, b, c = math.pi * (2 * points.T - 1)
    return np.sin(a) + 7 * np.sin(b) ** 2 + 0.1 * c**4 * np.sin(a)


def functions() -> dict[str, tuple[Callable[[Array], Array], Array, Array]]:
    """Return functions of the unit cube, each with its true first and total indices."""
    slopes, g, powers = np.array([4.0, 3, 2, 1]), np.array([0, 1, 4.5, 9]), np.array([4.0, 3, 2, 1])
    alone = np.array([(1 + 0.1 * math.pi**4 / 5) ** 2 / 2, 49 / 8, 0])
    joint = 0.01 * math.pi**8 * 8 / 225
    whole, edges = alone.sum() + joint, np.array([0.1, 0.3, 0.9])
    return {
        "additive": (lambda x: x @ slopes, slopes**2 / 30, slopes**2 / 30),
        "Ishigami": (ishigami, alone / whole, (alone + joint * np.array([1, 0, 1])) / whole),
        "g-function": (
            lambda x: np.prod((abs(4 * x - 2) + g) / (1 + g), axis=1),
            *of_a_product(1 / (3 * (1 + g) ** 2)),
        ),
        "skewed product": (
            lambda x: np.prod(x**powers, axis=1),
            *of_a_product(powers**2 / (2 * powers + 1)),
        ),
        "rare corner": (lambda x: 1.0 * (x < edges).all(axis=1), *of_a_product(1 / edges - 1)),
    }


def true_prcc(function: Callable[[Array], Array], parameters: int) -> Array:
    """Return it from Spearman's correlations at a million points, as the inputs are independent."""
    points = sobol_points(parameters, 2**20, 0)
    rho = np.corrcoef(stats.rankdata(function(points)), points.T)[0, 1:]
    return rho / np.sqrt(1 - np.sum(rho**2) + rho**2)


def sensitivities(seeds: range) -> Rows:
    """Give the lowest coverage of any one index, at the fewest samples and at the default."""
    for name, (function, first, total) in functions().items():
        bounds = {f"x{i}": (0.0, 1.0) for i in range(len(first))}
        true = {"first": first, "total": total, "prcc": true_prcc(function, len(first))}
        for method, make in indices.METHODS.items():
            for samples in (indices.fewest_samples(method, len(bounds)), 1024):
                held, widths = [], []
                for seed in seeds:
                    design = make(bounds, samples, seed)
                    found = design.analyse(function(design.points))
                    keys = [key for key in true if key in found]
                    low, high = (
                        np.array([found[f"{k}_{end}"] for k in keys]) for end in ("low", "high")
                    )
                    wanted = np.array([true[key] for key in keys])
                    held.append((low <= wanted) & (wanted <= high))
                    widths.append(high - low)
                yield (
                    f"{name}, {method}, {samples}",
                    f"{np.mean(held, axis=0).min():.1%}, median width {np.median(widths):.3f}",
                )


def growth_rates(seeds: range) -> Rows:
    """Use a fifth of the usual years and an eighth of the replicates, to be affordable."""

    def random_years(scenario: Any) -> Callable[[int], stochastic.StochasticGrowth]:
        return partial(stochastic.of_scenario, load(scenario), "plant", years=200, replicates=64)

    def scaled(kinds: dict[str, Any]) -> dict[str, Any]:
        return stand([100], {"survive": "s"}, parameters={"s": 0.9}, year_kinds=kinds)

    sticky = {
        "wet": {"weight": 99, "next": {"wet": 0.999, "dry": 0.001}},
        "dry": {"next": {"wet": 0.003, "dry": 0.997}, "set": {"s": 0.5}},
    }
    # At this sample, the fire comes up as seldom as the rarest that `analyze` does not warn of.
    rare = {"usual": {"weight": 0.996}, "fire": {"weight": 0.004, "set": {"s": 0.009}}}
    biennials = [np.array([[0, seed], [0.5, 0]]) for seed in (1.0, 6.0)]
    # These share their eigenvectors, so the rate is the geometric mean of their lambdas.
    slow = np.array([[0.99, 0.0001], [0.002, 0.995]])
    trees = [slow, slow @ slow]
    normal = stats.norm(0.98, 0.002).expect(lambda s: math.log(1.05 * s), lb=0.96, ub=1)
    cases = [
        (
            "thirty-year-cycle.toml",
            random_years(CASES / "thirty-year-cycle.toml"),
            math.exp(normal) * 0.2 ** (1 / 30),
        ),
        ("sticky years", random_years(scaled(sticky)), 0.9**0.75 * 0.5**0.25),
        ("rare fire", random_years(scaled(rare)), 0.9 * 0.01**0.004),
        ("biennial", partial(stochastic.of_matrices, biennials, years=600), 1.5**0.25),
        (
            "slow trees",
            partial(stochastic.of_matrices, trees, years=600),
            max(np.linalg.eigvals(slow)) ** 1.5,
        ),
    ]
    for name, find, true in cases:
        _, low, high = np.array([find(seed) for seed in seeds]).T
        held = np.mean((low <= true) & (true <= high))
        yield name, f"{held:.1%}, median width {np.median(high - low):.2g}"


PARTS = {
    "verdict": verdicts,
    "limit": limits,
    "compare": comparisons,
    "experiment": experiments,
    "optimize": best_settings,
    "sensitivity": sensitivities,
    "growth": growth_rates,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; by default all")
    parser.add_argument("--seeds", type=int, default=2000)
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"there is no part {', '.join(unknown)}")
    for part in options.parts or PARTS:
        for case, measured in PARTS[part](range(options.seeds)):
            print(f"{part} | {case} | {measured}", flush=True)


if __name__ == "__main__":
    main()
