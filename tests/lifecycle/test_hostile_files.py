"""A scenario from a stranger can neither exhaust the machine nor print another file."""

import os
import tomllib
from pathlib import Path

import pytest
from stands import LOGGED_STAND

from wildharvest import InputError, LimitError, load, open_run

KEY = ".".join("a" * 30_000)


@pytest.mark.parametrize(
    "text",
    [
        f"{KEY} = 1",
        KEY,
        f"[{KEY}]",
        f"  [[ {KEY} ]]",
        f"x = {{ y = 1, {KEY} = 1 }}",
        " . ".join(['"a\\""', "'b'"] * 100) + " = 1",
        "".join(f"k{n}.{KEY[:59]} = 1\n" for n in range(4000)),
        "".join(f"[k{n}.{KEY[:59]}]\n" for n in range(4000)),
    ],
    ids=range(8),
)
def test_costly_keys_are_refused_before_they_are_parsed(text, monkeypatch):
    Path("deep.toml").write_text(text)
    monkeypatch.setattr(tomllib, "loads", lambda _: pytest.fail("it was parsed"))
    with pytest.raises(LimitError, match=r"deep\.toml: .* the limit is (32 levels|100,000)"):
        load("deep.toml")


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("deep.toml", KEY.replace(".", ".\u200b") + " = 1"),
        ("deep.toml", "title = " + "[" * 40 + "]" * 40),
        ("deep.toml", "title = " + "{a=" * 30_000 + "1" + "}" * 30_000),
        ("deep.json", '{"scenario": {"title": ' + "[" * 500 + "]" * 500 + "}}"),
    ],
    ids=range(4),
)
def test_deep_brackets_are_refused(name, text):
    Path(name).write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match="nest too deeply"):
        load(name)


def test_deep_data_from_python_or_in_a_record_is_refused():
    circle, deep = {}, 1
    circle["title"] = circle
    for _ in range(30_000):
        deep = [deep]
    for call in (lambda: load(circle), lambda: load("palm", set={"harvest": deep})):
        with pytest.raises(InputError, match="nest too deeply"):
            call()
    Path("run.json").write_text("[" * 200_000)
    with pytest.raises(InputError, match="damaged"):
        open_run(".")


def test_dots_in_a_sentence_are_not_a_key():
    text = "A b. " * 100 + "1.2, " * 100
    Path("mine.toml").write_text(f'extends = "palm"\ndescription = "{text}"')
    assert load("mine.toml").to_dict()["description"] == text


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("notes.txt", "SECRET words"),
        ("notes.toml", "[SECRET]\n[SECRET]"),
        ("notes.toml", "x = {SECRET = 1, SECRET = 2}"),
        (".env", 'SECRET = "1"'),
        ("notes.toml", 'title = "SECRET"\nowner = "me"'),
        ("notes.toml", 'formats = "SECRET"'),
        ("notes.toml", '[database]\npassword = "SECRET"'),
        ("notes.json", '{"SECRET": 1}'),
        ("notes.json", '{"scenario": {"SECRET": 1}}'),
    ],
)
@pytest.mark.parametrize("way", ["directly", "through a scenario", "through a link"])
def test_extends_follows_only_a_scenario_and_quotes_nothing_else(cli, name, content, way):
    Path(name).write_text(content)
    if way == "through a scenario":
        Path("middle.toml").write_text(f'extends = "{name}"')
    elif way == "through a link":
        if os.name != "posix":
            pytest.skip("links")
        Path("middle.toml").symlink_to(name)
    parent = name if way == "directly" else "middle.toml"
    Path("mine.toml").write_text(f'extends = "{parent}"\n{LOGGED_STAND}')
    said = cli("show mine.toml")
    assert said.status == 2 and f"extends: {parent}" in said.err
    assert "secret" not in (said.out + said.err).lower()


@pytest.mark.parametrize(
    "part",
    [
        "scale = 2",
        "scale = 2\n[parameters]\nk = 1",
        'scale = 2\nsource = "Us"\nparameters.k = "2 / 3"',
    ],
)
def test_part_of_a_scenario_can_still_be_extended(part):
    Path("common.txt").write_text(part)
    Path("mine.toml").write_text(f'extends = "common.txt"\n{LOGGED_STAND}')
    assert load("mine.toml").to_dict()["scale"] == 2


def test_a_mistake_in_an_extended_scenario_is_placed():
    Path("mine.toml").write_text('extends = "stand.toml"')
    Path("stand.toml").write_text(LOGGED_STAND.replace("logging = 0.02", "logging = 0,02"))
    with pytest.raises(InputError, match=r"stand\.toml: .*line 7.*point, not a comma"):
        load("mine.toml")
