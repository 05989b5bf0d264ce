"""Single real frames: objects, the table, and glass."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import cv2
import numpy as np

from benchmarks.data import dataset
from benchmarks.osd import matched_f, overlap
from pyctrl.perception.cloud import Cloud
from pyctrl.perception.flat import with_depth
from pyctrl.perception.see import see
from pyctrl.perception.table import find_table
from pyctrl.world.forms import Json
from pyctrl.world.frame import read_frame
from pyctrl.world.geometry import Array, apply
from pyctrl.world.plane import Plane
from pyctrl.world.scene import Scene

# Pixels (u, v) on the table's top, and on other surfaces around it. These are model-labelled.
_SURFACES = {
    "uoc_demo/000000": ([(120, 100), (100, 430), (580, 440)], [(560, 60), (400, 20)]),
    "uoc_demo/000001": ([(120, 100), (100, 430), (580, 440)], [(560, 60), (420, 40)]),
    "uoc_demo/000002": ([(120, 400), (560, 400), (560, 150)], [(560, 10), (80, 20)]),
    "uoc_demo/000003": ([(120, 400), (560, 420), (400, 70)], [(560, 8), (80, 20)]),
    "uoc_demo/000004": ([(120, 340), (350, 420), (570, 240)], [(70, 100), (420, 60), (600, 100)]),
    "uoc_demo/000005": ([(140, 170), (400, 340), (560, 260)], [(100, 400), (500, 50), (600, 420)]),
    "uoc_demo/000006": ([(200, 320), (460, 340), (580, 400)], [(100, 440), (500, 70), (250, 20)]),
    "uoc_demo/000007": ([(120, 420), (340, 300), (560, 130)], [(560, 420), (80, 80), (280, 15)]),
    "uoc_demo/000008": ([(100, 420), (440, 380), (540, 200)], [(590, 420), (150, 30), (150, 170)]),
    "m2t2/00": ([(200, 620), (1150, 480), (600, 680)], [(280, 320), (1100, 300), (150, 200)]),
    "m2t2/01": ([(200, 620), (1150, 480), (600, 680)], [(280, 320), (1100, 300), (150, 200)]),
    "m2t2/02": ([(300, 660), (1100, 520), (900, 660)], [(200, 380), (1050, 350), (100, 250)]),
    "m2t2/03": ([(250, 680), (1100, 480), (800, 660)], [(290, 290), (1100, 300), (150, 200)]),
}
_NEAR_M = 0.005


def _folders(name: str) -> list[Path]:
    return sorted(path.parent for path in dataset(name).glob("*/depth.png"))


def segments(quick: bool, seed: int) -> Iterator[Json]:
    scores, found, false = [], [], 0
    for folder in _folders("osd")[:: 8 if quick else 1]:
        sight, truth = see(read_frame(folder)), cv2.imread(str(folder / "labels.png"), 0)
        scores.append(overlap(sight.labels.astype(int), truth.astype(int))[2])
        found.append(matched_f(sight.labels.astype(int), truth.astype(int)) >= 0.75)
        false += any(o.is_mark or o.id.startswith("unmeasured") for o in sight.scene.things)
    yield {"what": "osd: overlap F", "value": np.mean(scores), "least": 92}
    share = 100 * np.mean([own.mean() for own in found])
    yield {"what": "osd: % of objects at F 0.75, mean over frames", "value": share, "least": 88}
    yield {"what": "osd: the same, pooled", "value": 100 * np.concatenate(found).mean()}
    yield {"what": "osd: frames with a false landmark or unmeasured place", "value": false}
    count = 0
    for folder in _folders("zerograsp"):
        labels, truth = see(read_frame(folder)).labels, cv2.imread(str(folder / "labels.png"), 0)
        count += (matched_f(labels.astype(int), truth.astype(int)) >= 0.75).sum()
    yield {"what": "zerograsp: objects at F 0.75, of 16", "value": count, "least": 15}


def in_colour(quick: bool, seed: int) -> Iterator[Json]:
    """Depth only serves to calibrate the plane. Objects are up to 0.3 m tall, and touch."""
    scores = []
    for folder in _folders("osd")[:: 8 if quick else 1]:
        frame, truth = read_frame(folder), cv2.imread(str(folder / "labels.png"), 0)
        table = find_table(frame)
        area = cv2.convexHull(cv2.findNonZero((frame.depth > 0).view(np.uint8)))[:, 0]
        plane = Plane(table.T_base_camera, area, table.top_m, 0.03, None)
        flat = replace(frame, depth=0 * frame.depth, T_base_camera=plane.T_base_camera, plane=plane)
        scores.append(overlap(see(with_depth(flat)).labels.astype(int), truth.astype(int))[2])
    yield {"what": "osd: overlap F from colour alone", "value": np.mean(scores)}


def _is_taken(scene: Scene, xy: Array) -> Array:
    taken = np.zeros(len(xy), bool)
    for thing in (o for o in scene.things if not o.is_mark):
        taken |= thing.distance(np.c_[xy, np.full(len(xy), thing.position[2])]) < _NEAR_M
    return taken


def tables(quick: bool, seed: int) -> Iterator[Json]:
    """The camera's pose is withheld. What lies beyond must be off the table, or else blocked."""
    right = 0
    for name, (on, beyond) in _SURFACES.items():
        frame = replace(read_frame(dataset(name)), T_base_camera=None)
        scene = see(frame).scene
        T, table = scene.T_base_camera, scene.table
        assert T is not None and table.outline is not None
        rays = np.linalg.solve(frame.camera.matrix, np.c_[on + beyond, np.ones(len(on + beyond))].T)
        up = T[2, :3] @ rays
        depths_m = (table.stance.top_m - T[2, 3]) / np.minimum(up, -1e-3)
        xy = apply(T, (rays * depths_m).T)[:, :2]
        outline = table.outline.astype(np.float32)
        inside = np.array([cv2.pointPolygonTest(outline, p, False) > 0 for p in xy.tolist()])
        measured_m = np.array([frame.depth[v, u] for u, v in on]) * frame.camera.depth_scale
        is_level = np.abs((measured_m - depths_m[: len(on)]) * up[: len(on)]) < 0.02
        free = inside & ~_is_taken(scene, xy)
        right += bool(is_level.all() and inside[: len(on)].all() and not free[len(on) :].any())
    what = f"uoc_demo, m2t2: the table and no more, of {len(_SURFACES)} frames"
    yield {"what": what, "value": right, "least": len(_SURFACES)}


def glass(quick: bool, seed: int) -> Iterator[Json]:
    """Where the glass truly is comes from the same scenes with painted twins of the objects."""
    shares, free = [], []
    for folder in _folders("cleargrasp"):
        frame = read_frame(folder)
        scene = see(frame).scene
        assert scene.T_base_camera is not None
        painted = Cloud.of(replace(frame, depth=cv2.imread(str(folder / "depth_opaque.png"), -1)))
        points = painted.points(scene.T_base_camera)
        height_m = np.where(painted.depth_m > 0, points[..., 2] - scene.table.stance.top_m, np.nan)
        mask = cv2.imread(str(folder / "transparent_mask.png"), 0)
        mask = cv2.erode(cv2.resize(mask, height_m.shape[::-1]), np.ones((5, 5), np.uint8)) > 127
        count, labels = cv2.connectedComponents(mask.view(np.uint8))
        for label in range(1, count):
            if len(own := points[(labels == label) & (height_m > 0.005)]) > 100:
                shares.append(_is_taken(scene, own[:, :2]).mean())
        bare = points[np.abs(height_m) < 0.004]
        bare = bare[scene.table.distance(bare - (0, 0, 0.01)) < 0]
        free.append(1 - _is_taken(scene, bare[:, :2]).mean())
    what = f"cleargrasp: % of its place blocked, worst of {len(shares)} glass groups"
    yield {"what": what, "value": 100 * min(shares), "least": 95}
    yield {"what": "cleargrasp: % of the bare table left free", "value": 100 * np.mean(free)}
