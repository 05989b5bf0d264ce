"""From the station's feed to the clients' sockets."""

import queue
import stat
import threading
from contextlib import ExitStack, closing

import numpy as np
import pytest
from fastapi import FastAPI, WebSocket
from fastapi.testclient import TestClient
from starlette.websockets import WebSocketDisconnect

from benchmarks.streaming.viewer import Viewer
from firmware_io.devices import DeviceFault
from pyctrl.app.settings import read_settings
from pyctrl.app.station import feed
from pyctrl.app.station.dispatch import Dispatcher
from pyctrl.app.station.station import Station
from pyctrl.console.streams import hub, latest, pump, routes
from pyctrl.console.streams.board import DEPTH, Board
from pyctrl.world.forms import scene_from_json
from tests.devices import eventually
from tests.support import box, scene


class Client(Viewer):
    def __init__(self, socket):
        super().__init__()
        self.socket = socket

    def hear(self, answer=True):
        message = self.socket.receive_bytes()
        self.read(message[4:])
        self.got = {"got": int.from_bytes(message[:4])}
        if answer:
            self.socket.send_json(self.got)
        return self.topics

    def until(self, condition):
        eventually(lambda: condition(self.hear()), 60)


@pytest.fixture
def join():
    """Clients of a hub whose boards the test publishes."""
    pumps, app = queue.SimpleQueue(), FastAPI()
    served = hub.Hub(lambda *both: pumps.put(both))

    @app.websocket("/")
    async def live(socket: WebSocket):
        await served.serve(socket)

    with TestClient(app) as http, ExitStack() as stack:

        def join():
            return Client(stack.enter_context(http.websocket_connect("/")))

        join.pumps = pumps
        yield join


def closed_with(client):
    with pytest.raises(WebSocketDisconnect) as closed:
        client.hear()
    return closed.value.code


def test_a_stalled_client_delays_nobody_and_then_gets_only_the_newest(join):
    stalled, lively = join(), join()
    views, publish = join.pumps.get()
    publish(Board().telling(count=0))
    stalled.hear(answer=False)
    stalled.socket.send_json({"view": "cloud", "got": stalled.got["got"] + 1})
    for count in range(20):
        publish(Board().telling(count=count))
        assert lively.hear() == {"count": count}
    stalled.socket.send_json(stalled.got)
    assert (stalled.hear(), stalled.told) == ({"count": 19}, ["count"] * 2)
    assert views() == {"cloud", "none"}
    stalled.socket.close()
    lively.socket.close()
    eventually(lambda: views() is None)


def test_a_silent_client_is_let_go(join, monkeypatch):
    monkeypatch.setattr(hub, "BEAT_S", 0.01)
    monkeypatch.setattr(hub, "SILENT_S", 0.05)
    (client := join()).hear(answer=False)
    assert closed_with(client) == 1008


@pytest.mark.parametrize(
    "text", ["", "[]", "{", '{"view": "all"}', '{"view": []}', "[" * 250, "{}" + " " * 300, b"{}"]
)
def test_nonsense_ends_only_that_client(join, text):
    client, other = join(), join()
    (client.socket.send_bytes if isinstance(text, bytes) else client.socket.send_text)(text)
    assert closed_with(client) == 1008
    join.pumps.get()[1](Board().telling(count=1))
    assert other.hear() == {"count": 1}


def test_clients_and_their_messages_are_limited(join, monkeypatch):
    monkeypatch.setattr(hub, "MAX_CLIENTS", 2)
    monkeypatch.setattr(hub, "REQUESTS_PER_S", 2)
    first, _, third = join(), join(), join()
    assert closed_with(third) == 1013
    for _ in range(6):
        first.socket.send_text("{}")
    assert closed_with(first) == 1008


def twin_station(home):
    home.mkdir(exist_ok=True)
    station = Station(home, read_settings(home), serving=True)
    station.open(owner=True)
    return station


def test_the_twin_renders_only_for_a_reader_and_that_changes_nothing(home, monkeypatch):
    with closing(twin_station(home)) as station:
        site, rendered, glimpses = station.site, [], []
        onlook = site.onlook
        monkeypatch.setattr(site, "onlook", lambda: rendered.append(1) or onlook())
        for watched in (False, True):
            cell = station.attach(site.for_run("", None, 0))
            with closing(latest.Tap(home)) as tap:
                tap.pull(frame=watched, patience_s=0)
            glimpses.append([cell.glimpse().depth_m for _ in range(3)])
            assert len(rendered) == watched
        assert np.array_equal(*glimpses)
        assert stat.S_IMODE((home / feed.SOCKET).stat().st_mode) == 0o660
    assert not (home / feed.SOCKET).exists()


def test_a_client_sees_an_idle_twin_then_a_run_and_outlasts_the_station(home, monkeypatch):
    monkeypatch.setattr(pump, "_RETRY_S", 0.05)
    monkeypatch.setattr(latest, "_FRESH_S", 0)
    app, jobs = FastAPI(), queue.SimpleQueue()
    app.include_router(routes.router(home))

    def serve():
        with closing(twin_station(home)) as station:
            (dispatcher := Dispatcher(station)).start()
            while jobs.empty():
                dispatcher.work()
            with station.at_work(cell := station.site.connected()):
                cell.saw("table", scene(box("<cup>", 0.5, 0)), ())
                station.feed.move = jobs.get()
                jobs.get()

    with TestClient(app) as http, http.websocket_connect("/api/live") as socket:
        client = Client(socket)
        assert not client.hear()["status"]["serving"]
        with pytest.raises(DeviceFault, match="no table"):
            http.get("/api/scene")
        (thread := threading.Thread(target=serve, daemon=True)).start()
        socket.send_json({"view": "cloud"})
        client.until(lambda topics: topics.get("scene"))
        seen = scene_from_json(http.get("/api/scene").json(), "")
        assert {o["id"] for o in client.topics["scene"]["objects"]} == {*seen.by_id}
        assert (len(seen.things) > 1, client.image(DEPTH).shape) == (True, (480, 640))
        jobs.put({"object": "<cup>", "position": [0.4, 0, 0.02]})
        client.until(lambda topics: topics["move"])
        assert client.topics["scene"]["objects"][-1]["id"] == "<cup>"
        jobs.put(None)
        thread.join()
        client.until(lambda topics: not topics["status"]["serving"])
        assert [client.topics[topic] for topic in ("camera", "scene", "move")] == [None] * 3
