"""From a 640x480 frame to a scene, beside Open3D, on one processor."""

import os
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from benchmarks.core.peers import peer, timed
from benchmarks.data import dataset
from pyctrl.perception.see import see
from pyctrl.world.forms import Json
from pyctrl.world.frame import Frame, read_frame


def _clusters(open3d: Any, frame: Frame) -> Any:
    """With the data set's reference settings: 4 mm voxels, linked within 1 cm."""
    c = frame.camera
    camera = open3d.camera.PinholeCameraIntrinsic(c.width, c.height, c.fx, c.fy, c.cx, c.cy)
    cloud = open3d.geometry.PointCloud.create_from_depth_image(
        open3d.geometry.Image(frame.depth), camera, depth_trunc=2.0
    ).voxel_down_sample(0.004)
    _, table = cloud.segment_plane(0.01, 3, 1000)
    return cloud.select_by_index(table, invert=True).cluster_dbscan(0.01, 10)


def measure(quick: bool, seed: int) -> Iterator[Json]:
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    os.environ["OMP_NUM_THREADS"] = "1"
    open3d = peer("open3d")
    for name in ("osd", "uoc_demo"):
        folders = sorted(path.parent for path in dataset(name).glob("*/depth.png"))
        frames = [
            read_frame(folder) for folder in folders[:: 8 if quick else len(folders) // 18 + 1]
        ]
        ours, theirs = (
            np.sum([timed(partial(method, frame), 2)[1] for frame in frames])
            for method in (see, partial(_clusters, open3d))
        )
        yield {"what": f"{name}: times as fast as Open3D", "value": theirs / ours, "least": 3}
