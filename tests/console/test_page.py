"""`pyctrl serve --console` with the twin, from a browser and a script. All share one server."""

import os
import shutil
import signal
import socket
import zipfile
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from types import SimpleNamespace

import httpx2
import pytest

from pyctrl import Controller
from pyctrl.app.emulation.emulator import Served
from pyctrl.console.server import MAX_CONNECTIONS
from pyctrl.planning.rules.questions import Question
from pyctrl.planning.rules.requests import question_json
from pyctrl.store.store import Lesson, Store
from tests.devices import eventually
from tests.support import box, shown

SETTINGS = (
    'speed = 1.0\nfirst_run_speed = 1.0\n[serve]\nstill_s = 0.5\n[twin]\ntask = "stack"\npace = 1\n'
)
NAMES = "../x", "..", "a/b?c#d", "%2F", " <img src=x onerror=alert(1)> "
NAME = "<script>"
PATIENCE_S = 90


def stacked(size):
    base = box(f"base-{size}", 0.5, size, (0.1 + size, 0.1, 0.04))
    return Lesson(shown(box(f"top-{size}", 0.5, size, bottom=0.04), still=[base]), "a test")


@pytest.fixture(scope="module")
def robot(tmp_path_factory):
    """It begins with a relation, and with a rule that has asked something."""
    home = tmp_path_factory.mktemp("console")
    (home / "settings.toml").write_text(SETTINGS)
    store = Store(home)
    store.revise("on", [stacked(0.0), stacked(0.03)], kind="relation")
    store.revise("rule", [stacked(0.0)], kind="rule")
    risk = Question("confirmation", frozenset(), action=("put_on", "top", "base"), risk=0.25)
    store.keep_experience("rule", [], question_json(risk, store.skill("rule").rule, None))
    served = Served(home, console=True)
    with closing(served), ExitStack() as stack:
        told = served.console()
        owner, guest = (
            stack.enter_context(
                httpx2.Client(
                    base_url=told["url"] + "/api",
                    headers={"Authorization": f"Bearer {told[key]}"},
                    timeout=PATIENCE_S,
                    trust_env=False,
                )
            )
            for key in ("token", "guest_token")
        )
        yield SimpleNamespace(served=served, store=store, owner=owner, guest=guest, **told)


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api", reason="the extra `browser` is absent")
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not installed")
    playwright.expect.set_options(timeout=1000 * PATIENCE_S)
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=chromium, args=["--disable-gpu"])
        yield SimpleNamespace(new_context=browser.new_context, expect=playwright.expect)
        browser.close()


@pytest.fixture(scope="module")
def page(browser, robot):
    """The owner's tablet. No script may fail, break the policy, or reach beyond the robot."""
    tablet = browser.new_context(viewport={"width": 1024, "height": 768}, has_touch=True)
    page, wrong = tablet.new_page(), []
    page.set_default_timeout(1000 * PATIENCE_S)
    page.on("pageerror", wrong.append)
    page.on("dialog", wrong.append)
    page.on("console", lambda said: "Content Security" in said.text and wrong.append(said.text))
    page.on("request", lambda r: r.url.startswith((robot.url, "data:")) or wrong.append(r.url))
    page.goto(robot.link)
    page.expect = browser.expect
    yield page
    assert wrong == []


def tap(page, name):
    if name in ("Live", "Skills", "Arrange"):
        return page.get_by_role("link", name=name).tap()
    page.get_by_role("button", name=name, exact=True).first.tap()


def slide(page, thing, onto):
    """With a finger."""
    touch = page.context.new_cdp_session(page)
    boxes = [page.locator(f'[data-id="{id}"]').bounding_box() for id in (thing, onto)]
    start, end = ({"x": b["x"] + b["width"] / 2, "y": b["y"] + b["height"] / 2} for b in boxes)
    for kind, points in (("touchStart", [start]), ("touchMove", [end]), ("touchEnd", [])):
        touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
        page.wait_for_timeout(150)  # After a fling, Chromium swallows the next tap.


def small_and_large(table):
    def size(thing):
        (x0, y0), (x1, y1) = thing["xy"], thing["outline"][0]
        return (x1 - x0) ** 2 + (y1 - y0) ** 2

    return sorted((o for o in table["objects"] if not o["fixed"]), key=size)


def stacking(client):
    small, large = small_and_large(table := client.get("/table").json())
    x, y = large["xy"]
    return {"table": table["id"], "places": [{"object": small["id"], "x": x, "y": y}]}


def test_an_open_question_is_the_owners_alone(robot):
    asking = robot.guest.get("/status").json()["asking"]
    assert robot.guest.post("/answer", json={"id": asking["id"], "answer": "yes"}).is_client_error
    offer = robot.guest.post("/arrangements", json=stacking(robot.guest) | {"skill": "rule"}).json()
    assert "Answer it first" in robot.owner.post(f"/offers/{offer['offer']}").json()["error"]
    assert robot.owner.post("/answer", json={"id": "old", "answer": "yes"}).status_code == 409
    assert robot.owner.delete(f"/offers/{offer['offer']}").is_success
    assert robot.served.status()["asking"] == asking


def test_a_rule_and_a_relation_are_answered_on_the_page(page, robot):
    page.expect(page.locator("#question")).to_contain_text("May I move top onto base?")
    assert "token" not in page.url
    tap(page, "Yes")
    page.expect(page.locator("#question")).to_be_hidden()
    robot.served.until("idle")
    assert robot.store.equipped("rule").experience.answers
    tap(page, "Skills")
    tap(page, "Let it ask")
    page.locator(".asked").first.get_by_text("No", exact=True).tap()
    page.expect(page.locator(".asked [aria-pressed=true]")).to_have_text("No")
    assert page.locator(".picture").last.evaluate("i => i.decode().then(() => i.naturalWidth)")
    assert [*robot.store.equipped("on").analogy.answers.values()] == [False]


def test_teach_by_dragging_run_watch_answer_and_stop(page, robot):
    expect, state = page.expect, page.locator("#state")
    small, large = (o["id"] for o in small_and_large(robot.owner.get("/table").json()))
    tap(page, "Arrange")
    slide(page, small, large)
    expect(page.locator("#goal-words")).to_have_text(f"{small} on {large}")
    page.locator("#arrange-skill select").select_option(label="New skill…")
    page.locator("#arrange-skill input").fill(NAME)
    page.locator("#save").tap()
    expect(page.locator("#toast")).to_contain_text(f"Learned {NAME}")

    tap(page, "Live")
    page.get_by_label("Ask before each move").tap()
    tap(page, "Run")
    expect(page.locator("#question")).to_contain_text(f"Move {small} to")
    expect(page.locator("canvas")).to_have_attribute("data-showing", "camera")
    assert small in page.locator("canvas").get_attribute("aria-label")
    tap(page, "Yes")
    tap(page, "Off")
    expect(page.locator("#last")).to_have_text("Last run: done")

    tap(page, "Run")
    tap(page, "Yes")
    expect(state).to_have_text("moving")
    tap(page, "Stop")
    expect(page.locator("#trouble")).to_contain_text("Stopped by the console")
    expect(page.locator("#run")).to_be_disabled()
    tap(page, "Reset")
    expect(state).to_have_text("idle")

    robot.guest.post("/arrangements", json=stacking(robot.guest) | {"skill": NAME, "by": "<b>Ann"})
    tap(page, "Arrange")
    tap(page, "Accept")
    expect(page.locator("#offers")).to_be_hidden()
    tap(page, "Skills")
    page.locator(".entry", has_text=NAME).tap()
    for told in ("Done in 1 of 2 runs (50%)", "Stopped by the console", "by <b>Ann"):
        expect(page.locator("#skill")).to_contain_text(told)
    tap(page, "Drop")
    page.wait_for_timeout(450)  # A double tap would not count.
    tap(page, "Tap again to drop")
    expect(page.locator(".tile:visible")).to_have_count(1)
    assert [lesson.source for lesson in robot.store.lessons(NAME)] == ["the console"]
    page.mouse.wheel(0, 2000)
    expect(page.locator("#stop")).to_be_in_viewport(ratio=1)
    page.goto("about:blank")


def test_any_name_is_usable_and_an_offer_does_not_reach_a_watching_robot(robot):
    owner, home, goal = robot.owner, robot.served.home, stacking(robot.owner)
    for name in NAMES:
        assert owner.post("/arrangements", json=goal | {"skill": name}).json()["skill"] == name
        assert owner.get("/skill", params={"name": name}).json()["name"] == name
    offer = stacking(robot.guest) | {"skill": NAMES[0]}
    assert owner.post("/run", json={"skill": NAMES[0], "watch": True, "step": True}).is_success
    eventually(lambda: robot.served.status()["asking"], PATIENCE_S)
    waiting = robot.guest.post("/arrangements", json=offer).json()
    assert "busy" in owner.post(f"/offers/{waiting['offer']}").json()["error"]
    assert owner.post("/end").is_success
    assert not robot.served.until("idle")["watching"]
    assert [run["moves"] for run in robot.store.runs(NAMES[0])] == [[]]
    for name in NAMES:
        (lesson,) = robot.store.lessons(name)
        assert owner.delete("/demonstration", params={"skill": name, "id": lesson.id}).is_success
    assert {*NAMES}.isdisjoint(robot.store.names())
    assert not [*home.parent.glob("x*")]


def test_silent_connections_do_not_keep_a_stop_out(robot):
    where = "127.0.0.1", int(robot.url.rpartition(":")[2])
    with ExitStack() as held:
        silent = [held.enter_context(socket.create_connection(where, PATIENCE_S))]
        for _ in range(MAX_CONNECTIONS + 10):
            held.enter_context(socket.create_connection(where))
        with suppress(ConnectionError):
            assert silent[0].recv(1) == b""
        assert robot.owner.post("/stop").json()["latched"]


def console_of(served):
    for folder in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):
            is_child = f"PPid:\t{served.process.pid}\n" in (folder / "status").read_text()
            if is_child and b"pyctrl.console" in (folder / "cmdline").read_bytes():
                return int(folder.name)


def test_tokens_stay_out_of_bundles_and_the_console_ends_with_the_server(robot, pyctrl, tmp_path):
    served, port = robot.served, int(robot.url.rpartition(":")[2])
    busy = pyctrl("serve", f"--console=127.0.0.1:{port}")
    assert (busy.status, "is in use" in busy.err) == (1, True)
    assert pyctrl("--home", served.home, "console", "--json").json["token"] == robot.token
    robot.owner.get(robot.link)
    pyctrl("--home", served.home, "bundle", tmp_path / "b.zip")
    with zipfile.ZipFile(tmp_path / "b.zip") as bundle:
        written = b"".join(map(bundle.read, bundle.namelist()))
    written += (served.home / "logs/pyctrl.log").read_bytes()
    assert not any(token.encode() in written for token in (robot.token, robot.guest_token))

    first = console_of(served)
    assert os.getpriority(os.PRIO_PROCESS, first) > os.getpriority(os.PRIO_PROCESS, 0)
    os.kill(first, signal.SIGKILL)
    Controller(served.home).stop()
    assert pyctrl("--home", served.home, "press", "run", "--hold", "--json").json["did"] == "reset"
    eventually(lambda: console_of(served) not in (None, first))
    served.close(signal.SIGKILL)

    def is_free():
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) != 0

    eventually(is_free)
    assert pyctrl("--home", served.home, "console").status == 1
    renewed = pyctrl("--home", served.home, "console", "--renew", "--json").json
    assert (renewed["url"], renewed["token"] == robot.token) == (None, False)
