"""The browser's decoder against the plain one, and the cloud under a finger."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from pyctrl import console
from pyctrl.console.door import HEADERS
from pyctrl.console.streams.board import DEPTH, Cursor
from pyctrl.console.streams.studio import Studio
from pyctrl.world.geometry import pose
from tests.console.test_stream_video import joined, slope, with_block
from tests.support import box, scene

NAME = "<img src=x onerror=alert(1)>"
START = """async () => {
  window.link = new (await import("/live-link.js")).Link(() => (window.heard = true), () => {});
  link.ask("cloud");
  const element = document.body.appendChild(document.createElement("div"));
  Object.assign(element.style, { width: "300px", height: "180px" });
  (await import("/live.js")).live(element).show("cloud");
}"""
DRAWN = """async () => {
  await new Promise((drawn) => requestAnimationFrame(() => requestAnimationFrame(drawn)));
  return document.querySelector("canvas").toDataURL();
}"""


def serve(route):
    path = Path(console.__file__).with_name("static") / route.request.url.rpartition("/")[2]
    if path.is_file():
        return route.fulfill(path=path)
    return route.fulfill(body="<body>", content_type="text/html", headers=HEADERS)


def test_the_page_shows_the_depth_that_was_sent_and_turns_it():
    playwright = pytest.importorskip("playwright.sync_api", reason="install the extra `browser`")
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not installed")
    frame = slope(np.random.default_rng(0), near_m=0.4, far_m=3)
    frame = replace(frame, T_base_camera=pose((0, 0, 1), np.diag([1.0, -1, -1])))
    studio, cursor, message = Studio(), Cursor(), bytes(4)
    studio.place(scene(box(NAME, 0, 0)))
    studio.tell({"state": "moving"}, {"object": NAME, "position": [0.1, 0, 0]})
    for x in (0, 50, 130):
        studio.film(with_block(frame, x, x // 2), with_depth=True)
        message += studio.board.news_for(cursor, "cloud")

    def answer(socket):
        socket.on_message(lambda text: "view" in json.loads(text) and socket.send(message))

    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=chromium, args=["--disable-gpu"])
        page, errors = browser.new_page(has_touch=True), []
        page.on("pageerror", lambda error: errors.append(error))
        page.route("**", serve)
        page.route_web_socket("**", answer)
        page.goto("http://localhost/")
        page.evaluate(START)
        canvas = page.wait_for_selector("canvas[data-showing=cloud]")
        page.wait_for_function("() => window.heard")
        levels = page.evaluate("link.depth.levels.join()").split(",")
        assert levels == [*map(str, joined(studio).images[DEPTH].ravel())]
        assert canvas.get_attribute("aria-label") == f"Point cloud: {NAME}"
        screen, pictures = page.context.new_cdp_session(page), []
        for fingers in ([(100, 100)], [(100, 160)], [(100, 60), (150, 200)]):  # From and to.
            for kind, end in (("touchStart", 0), ("touchMove", 1)):
                points = [{"x": x[end] + end, "y": 90, "id": i} for i, x in enumerate(fingers)]
                screen.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
            screen.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
            pictures.append(page.evaluate(DRAWN))
        assert (len({*pictures}), errors) == (3, [])
        browser.close()
