"""The live view as a user meets it: served by the command, and driven in Chromium."""

import base64
import io
import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import psutil
import pytest
from PIL import Image
from scipy import ndimage

import wildharvest

GLADE = Path(__file__).with_name("glade.toml")
SEED = 2
ENTER, RIGHT = "\ue007", "\ue014"
FLAGS = [
    "headless",
    "no-sandbox",
    "disable-gpu",
    "disable-dev-shm-usage",
    "disable-background-networking",
    "force-prefers-reduced-motion",
    "host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]


class Page:
    def __init__(self, chrome, server, address):
        self.chrome, self.server, self.address = chrome, server, address

    def open(self, width=1280):
        metrics = {"width": width, "height": 800, "deviceScaleFactor": 1, "mobile": width < 500}
        self.chrome.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)
        self.chrome.get(self.address)
        self.wait()

    def wait(self):
        deadline = time.monotonic() + 60
        while not self.all(".live[aria-busy=false] #status"):
            assert time.monotonic() < deadline, self.text("body")
            time.sleep(0.02)

    def all(self, selector):
        return self.chrome.find_elements("css selector", selector)

    def one(self, selector):
        return self.chrome.find_element("css selector", selector)

    def text(self, selector):
        return self.one(selector).text

    def press(self, *buttons):
        for button in buttons:
            self.one(f"#{button}").click()
            self.wait()

    def field(self, name, kind="text"):
        return self.one(f"[data-name='{name}'] input[type={kind}]")

    def type(self, name, text):
        self.chrome.execute_script("arguments[0].select()", self.field(name))
        self.field(name).send_keys(text)

    def legend(self):
        """Return the count and the colour on each line."""
        lines = self.chrome.execute_script(
            """return [...document.querySelectorAll('.legend .stage, .legend .harvest')].map(li => [
                li.querySelector('span').innerText,
                li.querySelector('b').innerText,
                getComputedStyle(li.querySelector('i')).color])"""
        )
        return {
            name: (int(count), [int(part) for part in re.findall(r"\d+", colour)])
            for name, count, colour in lines
        }

    def pixels(self):
        data = self.chrome.execute_script("return document.querySelector('canvas').toDataURL()")
        return np.array(Image.open(io.BytesIO(base64.b64decode(data.partition(",")[2]))))

    def spots(self, colour):
        """Return the row and column of each patch of one colour in the picture."""
        is_coloured = (np.abs(self.pixels() - np.array([*colour, 255])) <= 2).all(axis=2)
        patches, count = ndimage.label(ndimage.binary_dilation(is_coloured))
        return ndimage.center_of_mass(is_coloured, patches, range(1, count + 1))


def listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    browser, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (browser and driver and os.name == "posix"):
        pytest.skip("the live view is tested in Chromium; install chromium and chromedriver")
    from selenium import webdriver

    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    folder, options = tmp_path_factory.mktemp("browser"), webdriver.ChromeOptions()
    options.binary_location = browser
    for flag in [*FLAGS, f"user-data-dir={folder}"]:
        options.add_argument(f"--{flag}")
    line = f"--seed {SEED} --port {port} --no-browser"
    command = [sys.executable, "-m", "wildharvest", "explore", GLADE, *line.split()]
    server = subprocess.Popen(command, cwd=folder, start_new_session=True)
    try:
        with webdriver.Chrome(options, webdriver.ChromeService(driver)) as chrome:
            while server.poll() is None and not listening(port):
                time.sleep(0.05)
            yield Page(chrome, server, f"http://127.0.0.1:{port}/")
    finally:
        os.killpg(server.pid, signal.SIGKILL)
        server.wait()


@pytest.fixture
def page(served):
    served.open()
    return served


def test_reset_with_untouched_controls_repeats_the_run(page):
    def two_steps():
        page.press("step", "step")
        return page.text("#status"), page.legend(), page.pixels().tobytes()

    first = two_steps()
    assert first[0] == "Year 1, after hoarding"
    assert int(page.text("#carried b")) == first[1]["cache"][0] > 0
    page.press("step", "reset")
    assert page.text("#status") == "Year 0, the first census"
    assert page.field("hunted").get_property("value") == "0.004"
    assert two_steps() == first
    assert "no changes" in page.text("#last")
    assert page.all("path.last")

    page.field("hunted", "range").send_keys("\ue010")  # the End key
    assert not page.one("#step").is_enabled()  # or the old run would go on under the new value
    page.press("reset", "step")
    assert "this stand: hunted = 1; " in page.text(".key")  # and nothing else has changed
    assert (page.legend()["agouti"][0], page.legend()["hunting"][0]) == (0, 7)


def test_the_picture_matches_the_counts_and_a_click_tells_a_life(page):
    from selenium.webdriver import ActionChains

    page.type("hunted", "0.3")
    page.press("reset", "step")
    stand = wildharvest.Stand(wildharvest.load(GLADE, set={"hunted": 0.3}), SEED)
    stand.step()
    felled, hunted = stand.harvested["felling"], stand.harvested["hunting"]
    expected = {"adult": 9 - felled, "felling": felled, "agouti": 7 - hunted, "hunting": hunted}
    legend = page.legend()
    for name, count in expected.items():
        assert len(page.spots(legend[name][1])) == legend[name][0] == count > 0

    height, width, _ = page.pixels().shape
    side = min(height, width)
    drawn = [
        (200 + (column - width / 2) * 400 / side, 200 - (row - height / 2) * 400 / side)
        for row, column in page.spots(legend["agouti"][1])
    ]
    mapped = [one.pos for one in stand.agents if one.stage == "agouti"]
    np.testing.assert_allclose(sorted(drawn), sorted(mapped), atol=2)

    row, column = page.spots(legend["felling"][1])[0]
    offset = round(column - width / 2), round(row - height / 2)
    actions = ActionChains(page.chrome, duration=0)
    actions.move_to_element_with_offset(page.one("canvas"), *offset).click().perform()
    page.wait()
    assert "year 1, felling: Killed by this harvest" in page.text("#life")


def test_a_refused_setting_stays_in_view_and_runs_nothing(page):
    page.type("felled", "0.5")
    page.type("hunted", "1.5")
    page.press("reset", "step", "play")
    assert "hunted = 1.5" in page.text("#refusal")
    assert "felled" not in page.text("#refusal")
    assert [control.get_attribute("data-name") for control in page.all(".refused")] == ["hunted"]
    assert page.text("#status") == "Nothing is running"
    assert not page.pixels().any()
    assert not page.all("path.own")

    page.type("hunted", "0")
    page.press("reset", "step")
    assert not page.all("#refusal")
    assert page.text("#status") == "Year 1, end of the dry season"


def test_it_plays_on_a_phone_from_this_machine_alone_and_keeps_text_as_text(served):
    served.open(width=390)
    run = served.chrome.execute_script
    assert run("const page = document.querySelector('.live'); return page.scrollWidth") <= 390
    canvas = served.one("canvas").rect
    assert canvas["width"] > 340
    assert canvas["y"] + canvas["height"] < 800
    assert run("return document.elementFromPoint(195, 300).tagName") == "CANVAS"

    assert served.text("h1") == "A <b>glade</b> {{ 6 * 7 }}"
    assert not served.all(".live u")
    fetched = run("return performance.getEntriesByType('resource').map(entry => entry.name)")
    assert {name[: len(served.address)] for name in fetched} == {served.address}
    (server,) = psutil.Process(served.server.pid).children()
    # psutil renamed this in version 6.
    connections = getattr(server, "net_connections", None) or server.connections
    assert {socket.laddr.ip for socket in connections()} == {"127.0.0.1"}

    served.one("#play").click()
    deadline = time.monotonic() + 30
    while not served.text("#status").startswith(("Year 1, after", "Year 1, census", "Year 2")):
        assert time.monotonic() < deadline
        time.sleep(0.05)


def test_all_of_it_works_by_keyboard(page):
    def focused():
        return page.chrome.switch_to.active_element

    def follow_an_adult():
        page.one(".legend .stage button").send_keys(ENTER)
        page.wait()
        return page.text("#life h2")

    assert follow_an_adult() != follow_an_adult()
    page.one("#life .close").send_keys(ENTER)
    page.wait()
    assert focused().tag_name == "canvas"
    focused().send_keys("+")
    zoomed = page.pixels()
    focused().send_keys(RIGHT)
    assert (page.pixels() != zoomed).any()
    focused().send_keys(ENTER)
    page.wait()
    assert page.all("#life")

    page.type("hunted", "0.5")
    page.one("[data-name=hunted] .undo").send_keys(ENTER)
    assert focused() == page.field("hunted")

    page.chrome.execute_script(
        "for (let i = 0; i < 9; i++) document.getElementById('step').click()"
    )
    page.wait()
    assert page.text("#status") == "Year 1, end of the dry season"
    while page.one("#step").is_enabled():
        page.one("#step").send_keys(ENTER)
        page.wait()
    assert focused() == page.one("#reset")


def test_a_baseline_outlasts_resets_and_the_harvested_stage_comes_first(page):
    page.press("step", "step", "step", "keep")
    kept = page.one("path.baseline").get_attribute("d")
    assert kept == page.one("path.own").get_attribute("d")
    assert page.text("figcaption span") == "nut individuals of the stage adult"
    page.type("felled", "1")
    page.press("reset", "step", "step", "step", "reset", "step")
    assert "no changes" in page.text("#baseline")
    assert page.one("path.baseline").get_attribute("d") == kept
    assert "dry season" in page.text("#legend-date")
    assert "census of year 0" in page.text("#curves-date")
    page.press("keep")
    assert not page.all("path.baseline")


def test_fruit_that_no_animal_buries_is_seen_under_its_tree_and_then_dies(page):
    page.type("hunted", "1")
    page.type("felled", "0")
    page.press("reset", "step", "step")
    count, colour = page.legend()["seed"]
    assert len(page.spots(colour)) >= count / 2 > 4  # some touch
    assert page.text(".legend .total b") == "9"
    assert int(page.text("#crops b")) > 0
    page.press("step")
    assert int(page.text("#rotted b")) == count
