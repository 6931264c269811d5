import os
import shutil
import signal
import socket
import subprocess
import sys
import time

import pytest


@pytest.fixture
def page(tmp_path):
    browser, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (browser and driver and os.name == "posix"):
        pytest.skip("the live view is tested in Chromium; install chromium and chromedriver")
    from selenium import webdriver

    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    line = f"-m wildharvest explore mahogany --seed 1 --port {port} --no-browser"
    server = subprocess.Popen([sys.executable, *line.split()], start_new_session=True)
    options = webdriver.ChromeOptions()
    options.binary_location = browser
    flags = (
        "headless no-sandbox disable-gpu disable-dev-shm-usage disable-background-networking"
        " window-size=1400,1000"
    )
    for flag in [
        *flags.split(),
        "host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
        f"user-data-dir={tmp_path}",
    ]:
        options.add_argument(f"--{flag}")
    try:
        with webdriver.Chrome(options, webdriver.ChromeService(driver)) as chrome:
            while server.poll() is None and not listening(port):
                time.sleep(0.2)
            chrome.get(f"http://127.0.0.1:{port}")
            yield chrome
    finally:
        os.killpg(server.pid, signal.SIGKILL)
        server.wait()


def listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def test_the_view_steps_and_a_slider_changes_the_run(page):
    from selenium.webdriver import ActionChains
    from selenium.webdriver.support.wait import WebDriverWait

    def shows(text):
        WebDriverWait(page, 30).until(lambda _: text in page.find_element("tag name", "body").text)

    def press(label):
        page.find_element("xpath", f"//button[contains(., '{label}')]").click()

    shows("Year 0, the first census: 104 mahogany")
    press("Step")
    shows("Year 1, end of the dry season")
    press("Step")
    shows("Year 1, census, after the wet season")

    slider = page.find_element(
        "xpath", "//label[text()='s0']/ancestor::div[contains(@class, 'v-input')][1]"
    )
    thumb = slider.find_element("css selector", "[class*='thumb']")
    page.execute_script("arguments[0].scrollIntoView({block: 'center'})", thumb)
    ActionChains(page).drag_and_drop_by_offset(thumb, -160, 0).perform()
    press("Reset")
    shows("Year 0, the first census: 90 mahogany")
