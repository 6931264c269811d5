"""`taken()` is a share of the whole stage, though a harvest covers only a part of it."""

from worked import Case, check, cut, each, gauge, wood

GROW = {"name": "grow", "grow": {"young": 1}}  # 40 newcomers join the 20 adults
READ = gauge("g", "taken(cut)", "adult")
OLD_READ = gauge("g", "taken(cut)", "old")


def tap(who, share=1, stages=("adult",)):
    return cut(stages=list(stages), share=share, who=who, lethal=False)


# fmt: off
CASES = [
    Case("no newcomers", wood(tap("newcomers"), READ), {"yield of g": 0}),
    Case("newcomers", wood(GROW, tap("newcomers", 0.5), READ), {"yield of g": 60 * 0.5 * 40 / 60}),
    Case("residents", wood(GROW, tap("residents", 0.5), READ), {"yield of g": 60 * 0.5 * 20 / 60}),
    Case("read from another stage", wood(GROW, tap("newcomers"), OLD_READ),
         {"yield of g": 10 * 40 / 60}),
    Case("each stage has its own", wood(GROW, tap("residents", 1, ["adult", "old"]), OLD_READ),
         {"yield of g": 10 * 1}),
    Case("chances that differ",
         wood(GROW, tap("newcomers", "v"), READ,
              plant={"traits": {"v": {"start": 1, "average": 1}}}),
         {"yield of g": 60 * 40 / 60}, differ=True, pool=None),
]
# fmt: on


@each(CASES)
def test_by_hand(case, reading):
    check(case, reading)
