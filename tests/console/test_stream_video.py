"""What a client decodes, against what the camera gave."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.streaming import cloud
from benchmarks.streaming.viewer import Viewer, Watching
from pyctrl.console.streams import depth, latest, poses
from pyctrl.console.streams.board import COLOR, DEFLATED, DEPTH, Board, Cursor
from pyctrl.console.streams.studio import Studio
from pyctrl.console.streams.tiles import Picture
from pyctrl.world.forms import scene_from_json
from pyctrl.world.frame import Frame, Intrinsics, SequenceFolder
from tests.support import box, can, lay_out, scene, twin_with


def slope(rng, width=150, height=90, near_m=0.2, far_m=9.0):
    """With noise, holes, and a size that is no multiple of a tile."""
    depth_m = np.geomspace(near_m, far_m, width) + rng.normal(0, 0.003, (height, width))
    depth_m[rng.random(depth_m.shape) < 0.05] = 0
    color = np.full((height, width, 3), 100, np.uint8)
    camera = Intrinsics(width=width, height=height, fx=200, fy=200, cx=width / 2, cy=height / 2)
    return Frame(color, np.rint(depth_m * 1000).astype(np.uint16), camera)


def with_block(frame, x, y, depth_mm=300):
    color, depth = frame.color.copy(), frame.depth.copy()
    color[y : y + 20, x : x + 20], depth[y : y + 20, x : x + 20] = (200, 30, 30), depth_mm
    return replace(frame, color=color, depth=depth)


def joined(studio):
    viewer = Viewer()
    viewer.read(studio.board.news_for(Cursor(), "cloud"))
    return viewer


@pytest.mark.parametrize(("width", "height", "step"), [(150, 90, 1), (33, 32, 1), (1281, 71, 2)])
def test_a_point_is_sent_within_the_stated_error_and_a_hole_as_a_hole(width, height, step):
    frame, studio = slope(np.random.default_rng(0), width, height, far_m=12), Studio()
    studio.film(frame, with_depth=True)
    read_m, shown_m = frame.depth[::step, ::step] / 1000, joined(studio).depth_m
    valid = (read_m > 0) & (read_m < depth.MAX_RANGE_M)
    assert ((shown_m > 0) == valid).all()
    assert (np.abs(shown_m - read_m) <= 0.0031 * (1 + read_m**2))[valid].all()


def test_a_small_shift_of_a_surface_shows_by_the_second_frame():
    frame, studio = slope(np.random.default_rng(0), near_m=1, far_m=1), Studio()
    for shown in (frame, *[with_block(frame, 40, 40, 985)] * 2):
        studio.film(shown, with_depth=True)
    assert np.abs(joined(studio).depth_m[40:60, 40:60] - 0.985).max() < 0.006


@pytest.mark.parametrize("every", [1, 2, 5, 39])
def test_a_client_that_skips_frames_sees_the_newest_for_about_one_picture_at_most(every):
    rng, studio, viewer, cursor = np.random.default_rng(every), Studio(), Viewer(), Cursor()
    empty = slope(rng, near_m=0.8, far_m=1.2)
    for index in range(40):
        studio.film(frame := with_block(empty, *rng.integers(70, size=2)), with_depth=True)
        if index % every == 0:
            viewer.read(news := studio.board.news_for(cursor, "cloud"))
            assert (viewer.image(DEPTH) == joined(studio).image(DEPTH)).all()
            assert np.abs(viewer.image(COLOR) - frame.color.astype(int)).mean() < 3
            assert len(news) < 2 * len(studio.board.news_for(Cursor(), "cloud"))
            assert studio.board.news_for(cursor, "cloud") == b""


def test_each_thing_is_encoded_once_and_old_patches_are_let_go():
    encoded, mask = [], np.eye(20, dtype=bool) & (np.arange(20) == 3)
    picture = Picture.of(np.zeros((320, 320)), lambda image: encoded.append(image) or b"")
    cursors = [Cursor() for _ in range(20)]
    for _ in range(100):
        picture = picture.patched(picture.image, mask)
        for cursor in cursors:
            Board().showing(picture, None).news_for(cursor, "camera")
    assert (len(encoded), len(picture.patches)) == (101, 30)


def test_exposure_is_no_change_but_a_light_that_goes_out_is():
    rng = np.random.default_rng(0)
    stripes = np.broadcast_to(np.linspace(40, 255, 150)[:, None], (90, 150, 3))
    frame, studio, cursor = slope(rng), Studio(), Cursor()

    def news(gain):
        color = np.clip(stripes * gain + rng.normal(0, 2, stripes.shape), 0, 255).astype(np.uint8)
        studio.film(replace(frame, color=color), with_depth=False)
        return bool(studio.board.news_for(cursor, "camera"))

    assert [news(gain) for gain in (1, 1.2, 0.8, 1, 0.3, 0)] == [1, 0, 0, 0, 1, 1]


def test_a_pose_is_sent_when_a_corner_has_moved_and_small_steps_add_up():
    def things(x=0.5, turn=0.0):
        return scene(box("a", x, 0, turn=turn), can("b", 0.3, 0.2, diameter=0.3, turn=turn))

    shown = things()
    for same in (things(0.504), things(turn=np.pi / 2 + 0.1)):
        assert poses.steadied(shown, same) is shown
    for other in (things(0.512), things(turn=0.6), scene(box("a", 0.5, 0))):
        assert poses.steadied(shown, other) is not shown
    assert poses.steadied(shown, things(0.6, turn=1))["b"] is shown["b"]
    for x in np.arange(0.5, 0.6, 0.002):
        assert abs((shown := poses.steadied(shown, things(x)))["a"].position[0] - x) < 0.0101


def test_a_large_scene_goes_compressed_and_is_a_scene_file():
    studio = Studio()
    studio.place(scene(*(box(f"<b>{i}", 0.1 * i, 0) for i in range(100))))
    news = studio.board.news_for(Cursor(), "none")
    assert (news[0], len(news) < 2000) == (DEFLATED, True)
    assert len(scene_from_json(joined(studio).topics["scene"], "").things) == 100


def test_a_still_twin_sends_no_pose_and_little_else_until_something_moves(tmp_path):
    things, colours = [box("a", 0.5, 0.1), box("b", 0.55, -0.1)], {"a": (0, 0, 1), "b": (1, 0, 0)}
    with twin_with(tmp_path, things, colours) as (twin, cell):
        client = Watching("cloud", twin.robot)
        first, *rest = (client.show(cell.frame()) for _ in range(6))
        assert (client.told.count("scene"), sum(rest) < 0.15 * first) == (1, True)
        lay_out(twin, things[0], box("b", 0.57, -0.1))
        client.show(replace(cell.frame(), time_s=9))
        placed = scene_from_json(client.topics["scene"], "")
        assert np.abs(placed["red"].position[:2] - (0.57, -0.1)).max() < 0.006
        client.show(
            replace(frame := cell.frame(), color=0 * frame.color, depth=0 * frame.depth, time_s=10)
        )
        assert client.topics["scene"] is None


def test_a_real_sequence_takes_under_a_twentieth_of_its_raw_bytes(data, monkeypatch):
    monkeypatch.setattr(latest.Onlooker, "look", lambda *_: None)
    frames = SequenceFolder(data / "screwmimic/close_laptop_1")
    row = cloud.streamed((frame, None, None) for frame in frames)
    assert row["of_images"] < cloud.TARGET
    assert (row["error_mm"][1] < 5, row["lacking"] < 0.03, row["psnr_db"] > 30) == (True,) * 3
