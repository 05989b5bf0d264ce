"""Real objects' surfaces, found again in any pose, beside Open3D's FPFH, RANSAC and ICP."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import cv2
import numpy as np
from numpy.random import Generator
from scipy.spatial.transform import Rotation

from benchmarks.core.peers import peer, timed
from benchmarks.data import dataset
from pyctrl import _core
from pyctrl.perception.cloud import Cloud
from pyctrl.world.forms import Json
from pyctrl.world.frame import read_frame
from pyctrl.world.geometry import Array, apply, pose

_VOXEL_M, _NOISE_M, _KEPT = 0.005, 0.0005, 85
_FOUND_M = 0.005


def _views(points: Array, rng: Generator) -> Iterator[Array]:
    """They share no pixel, and each lacks another part of the object."""
    for half in np.array_split(rng.permutation(points), 2):
        along = half @ rng.normal(size=3)
        kept = half[along < np.percentile(along, _KEPT)]
        yield kept + rng.normal(0, _NOISE_M, kept.shape)


def _ours(source: Array, target: Array, eye: Array) -> Array:
    a, b = _core.Patch.seen(source, np.zeros(3), _VOXEL_M), _core.Patch.seen(target, eye, _VOXEL_M)
    return _core.align(a, b).T_target_source


def _theirs(open3d: Any, source: Array, target: Array, eye: Array) -> Array:
    """With the settings of its tutorial on global registration."""
    r, near = open3d.pipelines.registration, open3d.geometry.KDTreeSearchParamHybrid
    clouds, features = [], []
    for points, camera in ((source, np.zeros(3)), (target, eye)):
        cloud = open3d.geometry.PointCloud(open3d.utility.Vector3dVector(points))
        clouds.append(cloud := cloud.voxel_down_sample(_VOXEL_M))
        cloud.estimate_normals(near(2 * _VOXEL_M, 30))
        cloud.orient_normals_towards_camera_location(camera)
        features.append(r.compute_fpfh_feature(cloud, near(5 * _VOXEL_M, 100)))
    reach_m = 1.5 * _VOXEL_M
    checks = [
        r.CorrespondenceCheckerBasedOnEdgeLength(0.9),
        r.CorrespondenceCheckerBasedOnDistance(reach_m),
    ]
    ends = r.RANSACConvergenceCriteria(100_000, 0.999)
    rough = r.registration_ransac_based_on_feature_matching(
        *clouds, *features, True, reach_m, r.TransformationEstimationPointToPoint(), 3, checks, ends
    )
    to_plane = r.TransformationEstimationPointToPlane()
    return r.registration_icp(*clouds, _VOXEL_M, rough.transformation, to_plane).transformation


def measure(quick: bool, seed: int) -> Iterator[Json]:
    open3d, rng, rows = peer("open3d"), np.random.default_rng(seed), []
    open3d.utility.random.seed(seed)
    open3d.utility.set_verbosity_level(open3d.utility.VerbosityLevel.Error)
    for path in sorted(dataset("osd").glob("*/labels.png"))[:: 16 if quick else 2]:
        cloud, labels = Cloud.of(read_frame(path.parent)), cv2.imread(str(path), 0)
        for label in np.unique(labels)[1:]:
            points = cloud.points(np.eye(4))[(labels == label) & (cloud.depth_m > 0)].astype(float)
            if len(points) < 2000:
                continue
            source, other = _views(points, rng)
            T = pose(rng.uniform(-0.3, 0.3, 3), Rotation.from_quat(rng.normal(size=4)).as_matrix())
            row = []
            for method in (_ours, partial(_theirs, open3d)):
                found, took_s = timed(partial(method, source, apply(T, other), T[:3, 3]))
                off_m = np.linalg.norm(apply(found, points) - apply(T, points), axis=1).mean()
                row.append((off_m, took_s))
            rows.append(row)
    errors_m, times_s = np.array(rows).T
    ours, theirs = 100 * (errors_m < _FOUND_M).mean(axis=1)
    what = f"registration: % of {len(rows)} within 5 mm, against Open3D's"
    yield {"what": what, "value": ours, "least": theirs}
    ours, theirs = 1000 * np.median(errors_m, axis=1)
    yield {"what": "registration: median error, mm", "value": ours, "most": theirs}
    ratio = np.median(times_s[1] / times_s[0])
    yield {"what": "registration: times as fast as Open3D, median", "value": ratio, "least": 5}
