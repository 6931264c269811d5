"""Hold the numbers in a README's prose to values, and find those that nothing holds."""

import re

BLOCK = re.compile(r"```.*?```", re.DOTALL)
CODE_OR_LINK = re.compile(r"`[^`]*`|\]\([^)]*\)")
COUNTING = (
    "zero one two three four five six seven eight nine ten eleven twelve thirteen fourteen fifteen"
    " sixteen seventeen eighteen nineteen twenty"
)
WORDS = {word: value for value, word in enumerate(COUNTING.split())}
WORDS |= {"thirty": 30, "forty": 40, "fifty": 50, "sixty": 60, "seventy": 70, "eighty": 80}
WORDS |= {"ninety": 90, "hundred": 100, "thousand": 1000, "dozen": 12, "decade": 10, "century": 100}
WORDS |= {"half": 1 / 2, "halves": 1 / 2, "third": 1 / 3, "quarter": 1 / 4, "fifth": 1 / 5}
WORDS |= {"tenth": 1 / 10, "twice": 2, "double": 2, "doubles": 2}
NUMBER = rf"(?<![\w.])-?\d+(?:,\d{{3}})*(?:\.\d+)?%?|\b(?i:{'|'.join(WORDS)})\b"


def is_quoted_as(value, text, *, roughly=False):
    """Whether a value rounds to a figure, such as 9.6, 12%, 2,190 or eight.

    Zeros at the end are taken for rounding in a figure that is rough or in the thousands, so long
    as two digits are left.
    """
    if text.lower() in WORDS:
        figure = WORDS[text.lower()]
        return abs(value - figure) <= (0.5 if figure >= 1 else 0.005)
    digits = text.removesuffix("%").replace(",", "")
    whole, _, decimals = digits.lstrip("-").partition(".")
    step = 10.0 ** -len(decimals)
    if not decimals and (roughly or len(whole) > 3):
        step = 10.0 ** max(len(whole) - max(len(whole.rstrip("0")), 2), 0)
    return abs(value * (100 if text.endswith("%") else 1) - float(digits)) <= step / 2


class Prose:
    """A page without its blocks of code. Each of its numbers must be claimed by some phrase."""

    def __init__(self, page):
        self._text = " ".join(BLOCK.sub("", page).split())
        self._claimed, self._wrong = set(), []
        for code in CODE_OR_LINK.finditer(self._text):
            self._claimed.update(range(*code.span()))

    def says(self, phrase, *values):
        """Hold the figure at each {} of a phrase to a value. A percentage is held to a share."""
        pattern = f"({NUMBER})".join(map(re.escape, phrase.split("{}")))
        found = ", ".join(f"{value:.6g}" for value in values)
        matches = list(re.finditer(pattern, self._text))
        if not matches:
            self._wrong.append(f"no longer says '{phrase}', for which we found {found}")
        for match in matches:
            for place, (text, value) in enumerate(zip(match.groups(), values, strict=True), 1):
                self._claimed.update(range(*match.span(place)))
                roughly = self._text[: match.start(place)].endswith("about ")
                if not is_quoted_as(value, text, roughly=roughly):
                    self._wrong.append(f"says {text} in '{match[0]}', but we found {value:.6g}")

    def not_results(self, *phrases):
        """Let the numbers of these phrases stand: they describe the study, not what it finds."""
        for phrase in phrases:
            if phrase not in self._text:
                self._wrong.append(f"no longer says '{phrase}'")
            for match in re.finditer(re.escape(phrase), self._text):
                self._claimed.update(range(*match.span()))

    def faults(self):
        return self._wrong + [
            f"has an unchecked {number[0]} in '{self._around(number)}'"
            for number in re.finditer(NUMBER, self._text)
            if number.start() not in self._claimed
        ]

    def _around(self, match):
        return self._text[max(match.start() - 30, 0) : match.end() + 30]
