"""The door, over every route that the app has. The station is a stand-in that notes its orders."""

import json
import re
import stat
from contextlib import ExitStack, closing
from types import SimpleNamespace

import pytest
from starlette.routing import WebSocketRoute
from starlette.testclient import TestClient
from starlette.websockets import WebSocketDisconnect

from pyctrl.app import offers, tokens
from pyctrl.app.station import console_process
from pyctrl.app.station import door as station_door
from pyctrl.app.station.console_process import host_and_port
from pyctrl.console import api, door
from pyctrl.console.streams import latest
from pyctrl.store.store import Lesson, Store
from pyctrl.world.errors import BadInput
from tests.support import box, scene, shown

SITE = "http://127.0.0.1:8420"
LIVE = "ws://127.0.0.1:8420/api/live"


def routes(app):
    """(method, path) of each, however deep; a socket's method is None."""
    for route in app.routes:
        if inner := getattr(route, "original_router", None):
            yield from routes(inner)
        else:
            methods = [None] if isinstance(route, WebSocketRoute) else route.methods
            yield from ((method, re.sub("{.*}", "console.js", route.path)) for method in methods)


@pytest.fixture
def site(home, monkeypatch):
    home.mkdir()
    monkeypatch.setattr(latest, "scene", lambda _: scene(box("a", 0.4, 0), box("b", 0.6, 0)))
    site, app = (
        SimpleNamespace(orders=[], now_s=0.0, keys=tokens.issue(home)),
        api.make_routes(home),
    )

    def answer(request, _):
        site.orders.append(request["do"])
        return {"state": "idle", "twin": None}

    def client(token=None):
        headers = {"Authorization": f"Bearer {token}"} if token else {}
        return TestClient(guarded, SITE, headers=headers)

    guarded = door.Door(app, home, "127.0.0.1", lambda: site.now_s)
    site.routes, site.client = list(routes(app)), client
    site.owner, site.guest = client(site.keys.token), client(site.keys.guest_token)
    with closing(station_door.Door(home, answer)) as station, site.owner, site.guest:
        station.open()
        yield site


def opens(client, path="/api/live", **headers):
    try:
        with client.websocket_connect(f"ws://127.0.0.1:8420{path}", headers=headers):
            return True
    except WebSocketDisconnect:
        return False


def arrangement(client, skill="task"):
    places = [{"object": "a", "x": 0.6, "y": 0}]
    return {"table": client.get("/api/table").json()["id"], "places": places, "skill": skill}


def test_the_routes_found_are_all_that_are_described(site):
    described = site.guest.get("/openapi.json").json()["paths"]
    paths = {(m.upper(), p.replace("{id}", "console.js")) for p in described for m in described[p]}
    assert paths | {(None, "/api/live"), ("GET", "/"), ("GET", "/openapi.json")} <= {*site.routes}
    assert [site.owner.get(path).status_code for path in ("/docs", "/redoc")] == [404, 404]


@pytest.mark.parametrize("wrong", [None, "0" * 48, "null"])
def test_nothing_answers_without_a_token(site, wrong):
    unknown = [("GET", "/nothing"), ("GET", "/favicon.ico"), ("OPTIONS", "/"), (None, "/nothing")]
    with site.client(wrong) as stranger:
        for method, path in [*site.routes, *unknown]:
            if method is None:
                assert not opens(stranger, f"{path}?token={site.keys.token}")
            else:
                assert stranger.request(method, f"{path}?token={wrong}").status_code == 401, path
    assert site.orders == []
    assert opens(site.owner)


def test_a_guest_gives_the_station_no_order_and_changes_no_skill(site, home):
    Store(home).revise("task", [Lesson(shown(box("a", 0.5, 0)), "a test")])
    before, allowed = (home / "store.sqlite3").read_bytes(), set()
    for method, path in (route for route in site.routes if route[0] not in (None, "GET", "HEAD")):
        body = arrangement(site.guest)
        if site.guest.request(method, path, json=body).status_code != 403:
            allowed.add(path)
    assert allowed == {"/api/arrangements", "/api/arrangements/preview"}
    for path in (path for method, path in site.routes if method == "GET"):
        assert site.guest.get(path, params={"name": "task"}).status_code == 200, path
    assert set(site.orders) == {"status", "twin"}
    assert (home / "store.sqlite3").read_bytes() == before
    assert [o["words"] for o in site.owner.get("/api/offers").json()["offers"]] == [["a on b"]]


def test_offers_are_limited_and_a_damaged_one_can_be_declined(site, home, monkeypatch):
    monkeypatch.setattr(offers, "MOST", 2)
    sent = [site.guest.post("/api/arrangements", json=arrangement(site.guest)) for _ in range(3)]
    assert [answer.status_code for answer in sent] == [200, 200, 409]
    (home / "offers" / f"{(id := sent[0].json()['offer'])}.json").write_text("{")
    assert "problem" in site.owner.get("/api/offers").json()["offers"][0]
    assert site.owner.post(f"/api/offers/{id}").status_code == 400
    assert site.owner.delete(f"/api/offers/{id}").status_code == 200


def test_host_and_origin_are_checked_and_a_tunnel_may_change_the_port(site):
    def status(**headers):
        return site.owner.post("/api/stop", headers=headers).status_code

    for host in ("localhost:9000", "127.0.0.1:9000", "[::1]:9000", "LOCALHOST"):
        assert status(host=host, origin=f"http://{host}") == 200
    for host in ("robot.example", "localhost.example:8420", "a@localhost", "192.0.2.1", ""):
        assert status(host=host) == 403
    for origin in ("http://site.example", "http://127.0.0.1:9000", "null", ""):
        assert (status(origin=origin), opens(site.owner, origin=origin)) == (403, False)


def test_a_link_leaves_a_cookie_that_only_the_page_can_use(site):
    browser = site.client()
    assert browser.get("/api/status", params={"token": site.keys.token}).status_code == 401
    page = browser.get("/", params={"token": site.keys.token})
    assert "HttpOnly; SameSite=Strict" in page.headers["set-cookie"]
    assert "default-src 'none'; script-src 'self';" in page.headers["content-security-policy"]
    assert browser.get("/api/status").json()["role"] == "owner"
    assert browser.post("/api/stop").status_code == 403
    assert browser.post("/api/stop", headers={"origin": SITE}).status_code == 200


def test_limits_hold_for_each_token_alone_and_never_for_the_stop(site):
    big = b" " * (door.MAX_BODY + 1)
    for content in (big, iter([big[:99], big[99:]])):
        assert site.owner.post("/api/run", content=content).status_code == 413
    assert site.owner.get("/api/skill", params={"name": "x" * 5000}).status_code == 414
    for client in (site.guest, site.owner):
        for method, (_, burst) in (("GET", door.READS), ("PUT", door.WRITES)):
            codes = [client.request(method, "/none").status_code for _ in range(burst + 1)]
            assert (429 in codes[: burst - 2], codes[-1]) == (False, 429)
    assert site.owner.post("/api/stop", content=big).status_code == 200
    assert site.orders == ["stop"]
    site.now_s += 1
    assert site.guest.get("/api/status").status_code == 200


def test_guests_leave_the_owner_a_socket(site, monkeypatch):
    monkeypatch.setitem(door.MAX_SOCKETS, door.GUEST, 2)
    with ExitStack() as held:
        for _ in range(2):
            held.enter_context(site.guest.websocket_connect(LIVE))
        assert (opens(site.guest), opens(site.owner)) == (False, True)


@pytest.mark.parametrize(
    "body",
    ["", "{", "[]", "[" * 5000, '{"skill": 7}', '{"skill": " "}', '{"skill": "a\\u0000"}']
    + ['{"skill": "\\ud800"}', '{"skill": "a", "\\ud800": 1}', '{"skill": "a", "scene": "x"}'],
    ids=lambda body: body[:30],
)
def test_nonsense_is_refused_in_words(site, body):
    answer = site.owner.post("/api/run", content=body, headers={"content-type": "application/json"})
    assert (answer.status_code in (400, 422), [*answer.json()], site.orders) == (
        True,
        ["error"],
        [],
    )


def test_renewal_shuts_out_at_once_and_a_damaged_file_lets_nobody_in(site, home):
    with site.guest.websocket_connect(LIVE) as socket:
        renewed = tokens.issue(home, renew_guest=True)
        assert any(socket.receive()["type"] == "websocket.close" for _ in range(3))
    assert [c.get("/").status_code for c in (site.owner, site.guest)] == [200, 401]
    assert site.client(renewed.guest_token).get("/").status_code == 200
    assert stat.S_IMODE((home / tokens.FILE).stat().st_mode) == 0o600
    empty = {"format": tokens.TOKENS, "token": "", "guest_token": "x"}
    (home / tokens.FILE).write_text(json.dumps(empty))
    assert [c.get("/").status_code for c in (site.owner, site.client())] == [401, 401]


def test_off_loopback_it_warns_and_still_refuses_strange_names(site, home, monkeypatch, caplog):
    unbound = SimpleNamespace(getsockname=lambda: ("0.0.0.0", 8420))
    monkeypatch.setattr(console_process, "_listen", lambda *_: unbound)
    monkeypatch.setattr(console_process.ConsoleProcess, "_keep", lambda _: None)
    (console := console_process.ConsoleProcess(home, "0.0.0.0:8420")).start()
    assert (console.url, "not encrypted" in caplog.text) == (SITE, True)
    client = TestClient(api.make_app(home, "0.0.0.0"), SITE, headers=site.owner.headers)
    codes = [client.get("/", headers={"host": h}).status_code for h in ("192.0.2.1", "a.example")]
    assert codes == [200, 403]


def test_addresses():
    assert host_and_port("") == ("127.0.0.1", 8420)
    assert host_and_port("9000") == host_and_port(":9000") == ("127.0.0.1", 9000)
    assert host_and_port("[::1]:0") == ("::1", 0)
    for wrong in ("a:b", "a:70000", "http://a:1", "a:-1", "::1", "a b"):
        with pytest.raises(BadInput, match="HOST:PORT"):
            host_and_port(wrong)
