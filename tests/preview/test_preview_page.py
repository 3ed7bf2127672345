"""The page, in headless Chromium. Set CCSTREAM_SCREENSHOTS to a folder to look at it."""

import os
import shutil
from pathlib import Path
from typing import Annotated

import cv2
import numpy as np
import pytest
from live_support import eventually, free_port
from preview_support import previewing
from support import cast

import ccstream
from ccstream.pipeline.correction import correction_graph

webdriver = pytest.importorskip("selenium.webdriver")

FLAGS = (
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update", "--no-proxy-server"),
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
)


@pytest.fixture(scope="module")
def chromium():
    program, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (program and driver):
        pytest.skip("needs Debian's chromium and chromium-driver")
    options = webdriver.ChromeOptions()
    options.binary_location = program
    options.set_capability("goog:loggingPrefs", {"browser": "SEVERE"})
    for flag in (*FLAGS, *["--no-sandbox"] * (os.geteuid() == 0)):
        options.add_argument(flag)
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as browser:
        yield browser


class Page:
    def __init__(self, browser):
        self.browser = browser

    def open(self, url, width=1360, height=900):
        screen = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": width < 600}
        self.browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen)
        self.browser.get_log("browser")
        self.browser.get(url)
        eventually(
            lambda: self["status"].text == "Live" and self["after"].get_property("width") != 300
        )

    def __getitem__(self, name):
        return self.browser.find_element("id", name)

    def drag(self, start, end):
        """Between two points given as shares of the picture."""
        size, chain = self["stage"].size, webdriver.ActionChains(self.browser, duration=20)
        a, b = (
            (round((x - 0.5) * size["width"]), round((y - 0.5) * size["height"]))
            for x, y in (start, end)
        )
        chain.move_to_element_with_offset(self["stage"], *a).click_and_hold()
        chain.move_to_element_with_offset(self["stage"], *b).release().perform()

    def wall_cast(self, across):
        """As it is on the screen."""
        shot = cv2.imdecode(np.frombuffer(self["stage"].screenshot_as_png, "u1"), 1)
        return cast(shot[round(0.66 * len(shot)), round(across * shot.shape[1])])


@pytest.fixture
def page(chromium):
    yield Page(chromium)
    chromium.get("about:blank")


@pytest.mark.parametrize(("name", "width", "height"), [("desktop", 1360, 900), ("phone", 390, 844)])
def test_it_shows_both_pictures_the_light_and_the_nodes(page, name, width, height):
    with previewing() as client:
        page.open(client.url, width, height)
        assert page.wall_cast(0.03) > 30 and eventually(lambda: page.wall_cast(0.97) < 20)
        eventually(lambda: page["kelvin"].text.endswith(" K") and "–" not in page["nodes"].text)  # noqa: RUF001
        rows = [row.split() for row in page["nodes"].text.splitlines()]
        assert [row[0] for row in rows] == ["live", "estimate", "balance", "preview"]
        eventually(lambda: len(client.state()["lights"]) > 25)
        if folder := os.environ.get("CCSTREAM_SCREENSHOTS"):
            page.browser.save_screenshot(Path(folder) / f"{name}.png")
        page.browser.execute_script("arguments[0].scrollIntoView(false)", page["plot"])
        plot = cv2.imdecode(np.frombuffer(page["plot"].screenshot_as_png, "u1"), 1).astype(int)
        for colour in ((0x50, 0xA8, 0xF0), (0x97, 0xCF, 0x6F)):
            assert np.count_nonzero(np.abs(plot - colour).max(-1) < 20) > 10
        assert page.browser.execute_script("return document.documentElement.scrollWidth") <= width
        assert page.browser.get_log("browser") == []


def test_the_split_follows_the_pointer_and_the_keys(page):
    with previewing() as client:
        page.open(client.url)
        page.drag((0.5, 0.3), (0.9, 0.3))
        assert page["split"].get_attribute("aria-valuenow") == "90" and page.wall_cast(0.8) > 30
        page["split"].send_keys(webdriver.Keys.HOME)
        eventually(lambda: page.wall_cast(0.2) < 20)


def test_the_controls_steer_the_graph(page):
    with previewing() as client:

        def becomes(**expected):
            eventually(lambda: {name: client.values()[name] for name in expected} == expected, 20)

        page.open(client.url)
        page["estimate.method"].send_keys("white-patch")
        page["estimate.strength"].send_keys(webdriver.Keys.HOME)
        becomes(method="white-patch", strength=0)
        eventually(lambda: page.wall_cast(0.97) > 30)
        page["estimate.strength"].send_keys(webdriver.Keys.END)
        page["estimate.warmth"].send_keys(webdriver.Keys.HOME)
        page["estimate.rebalance"].click()
        becomes(strength=1, warmth=2500, rebalance=1)
        page.browser.find_element("css selector", "[aria-label='Reset warmth']").click()
        becomes(warmth=None)

        page["estimate.grey"].click()
        page.drag((0.5, 0.12), (0.4, 0.02))
        becomes(lock=True, rebalance=2, method="auto")
        assert client.values()["grey"] == pytest.approx([0.4, 0.02, 0.1, 0.1], abs=0.01)
        eventually(
            lambda: "reset: method" in page["toast"].text and page["estimate.lock"].is_selected()
        )
        page["estimate.lock"].click()
        becomes(lock=False)
        eventually(lambda: page.wall_cast(0.97) < 8)


def test_any_nodes_live_parameters_appear_and_text_stays_text(page):
    markup = "<img src=x onerror=alert(1)>"

    class Caption(ccstream.Node):
        class Params(ccstream.Params):
            words: Annotated[str, ccstream.param(markup, live=True)] = markup
            hidden: int = 0

        def process(self, item, port):
            pass

    graph = correction_graph("test:", ["preview:0"], {}).add("caption", Caption)
    with previewing(graph=graph.connect("balance", "caption")) as client:
        page.open(client.url)
        assert page["caption.words"].get_property("value") == markup
        assert not page.browser.find_elements("css selector", "img, [id='caption.hidden']")
        page["caption.words"].send_keys("!\n")
        eventually(lambda: client.values()["words"] == markup + "!")


def test_it_works_with_a_token_and_picks_up_after_a_restart(page, monkeypatch):
    monkeypatch.setenv("CCSTREAM_PREVIEW_TOKEN", "t" * 16)
    sink = f"preview:{free_port()}"
    with previewing(sink=sink) as client:
        page.open(client.url)
        assert page["stream"].get_attribute("href").endswith("/stream.mjpg?token=" + "t" * 16)
    eventually(lambda: page["status"].text == "Stopped")
    with previewing(sink=sink, size="320x240"):
        eventually(
            lambda: page["status"].text == "Live" and page["after"].get_property("width") == 320
        )


def test_the_browser_shows_the_stream_but_another_site_cannot(page):
    width = "return document.images[0].complete && [document.images[0].naturalWidth]"
    with previewing() as client, previewing(size="160x90") as other:
        page.browser.execute_cdp_cmd("Page.navigate", {"url": f"{other.url}state"})
        eventually(lambda: page.browser.current_url.endswith("state"))
        add = "document.body.append(Object.assign(new Image(), {src: arguments[0]}))"
        page.browser.execute_script(add, f"{client.url}stream.mjpg")
        assert eventually(lambda: page.browser.execute_script(width)) == [0]
        page.browser.execute_script("document.images[0].src = 'stream.mjpg'")
        eventually(
            lambda: page.browser.execute_script("return document.images[0].naturalWidth") == 160
        )
