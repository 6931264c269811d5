"""Find what a report points at and does not have, and tables that differ from their files."""

import html
import re

import pandas as pd
from PIL import Image

# Words in a caption, each with what a legend must then have.
MARKS = {"star": "best sustainable", "dotted line is": "corrected", "(dashed)": "equations"}


def words(markup):
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", markup)).split())


def faults_of(folder):
    page = (folder / "report.html").read_text(encoding="utf-8")
    said, found = words(page[page.index("<body>") :]), []
    if len(words(page[page.index("<header>") : page.index("</header>")]).split()) > 200:
        found.append("the first screen is too long")
    for target in re.findall(r'href="(?!data:)(.*?)"', page):
        if not (f'id="{target[1:]}"' in page if target[0] == "#" else (folder / target).exists()):
            found.append(f"a link to {target}")
    found += [name for name in re.findall(r"\b\w+\.csv", said) if not (folder / name).exists()]
    found += [n for n in re.findall(r"Figure (\d+)", said) if f'id="figure-{n}"' not in page]
    found += re.findall(r"\b(?:nan|None)\b", said)
    headings = " ".join(path.open(encoding="utf-8").readline() for path in folder.rglob("*.csv"))
    found += [name for name in re.findall(r"[Tt]he column (\w+)", said) if name not in headings]
    return found + _of_figures(folder, page) + _of_tables(folder, page)


def _of_figures(folder, page):
    found = []
    for number, caption in re.findall(r"<strong>Figure (\d+)\. (.*?)Files:", page, re.DOTALL):
        path, caption = folder / f"figures/figure-{number}.svg", words(caption)
        drawn = words(path.read_text(encoding="utf-8"))
        if caption.replace(" ", "") not in drawn.replace(" ", ""):
            found.append(f"figure {number} lacks its caption")
        for phrase, legend in MARKS.items():
            named = re.search(rf"(?<!\w){re.escape(phrase)}(?!\w)", caption)
            if named and drawn.count(legend) <= caption.count(legend):
                found.append(f"figure {number} has no {phrase}")
        with Image.open(path.with_suffix(".png")) as bitmap:
            if bitmap.width < 1000:
                found.append(f"figure {number} is coarse")
    return found


def _of_tables(folder, page):
    found = []
    for name, table in re.findall(r'href="(tables/.*?)".*?(<table>.*?</table>)', page, re.DOTALL):
        saved = pd.read_csv(folder / name, header=None, dtype=str, skip_blank_lines=False)
        headings = [words(cell) for cell in re.findall("<th.*?>(.*?)</th>", table)]
        if [words(one) for one in saved.iloc[0]] != headings or len(saved) != table.count("<tr>"):
            found.append(f"{name} differs from its table")
    return found
