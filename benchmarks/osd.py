"""Segmentation of the Object Segmentation Database, beside plane removal with clustering."""

import time
from collections.abc import Callable, Iterator

import cv2
import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from benchmarks.data import dataset
from pyctrl.perception.cloud import Cloud
from pyctrl.perception.see import see
from pyctrl.perception.table import find_table
from pyctrl.world.forms import Json
from pyctrl.world.frame import Frame, read_frame
from pyctrl.world.geometry import Array

TARGET_F = 85.0


def _matched(found: Array, truth: Array) -> tuple[Array, Array, Array, Array]:
    """Objects matched one to one by their F: shared pixels, F, and both sides' sizes."""
    counts = np.zeros((found.max() + 1, truth.max() + 1))
    np.add.at(counts, (found.ravel(), truth.ravel()), 1)
    shared, ours, theirs = counts[1:, 1:], counts[1:].sum(axis=1), counts[:, 1:].sum(axis=0)
    f = 2 * shared / np.maximum(ours[:, None] + theirs, 1)
    rows, columns = linear_sum_assignment(-f)
    return shared[rows, columns], np.bincount(columns, f[rows, columns], len(theirs)), ours, theirs


def matched_f(found: Array, truth: Array) -> Array:
    """For each labelled object."""
    _, f, _, theirs = _matched(found, truth)
    return f[theirs > 0]


def overlap(found: Array, truth: Array) -> tuple[float, float, float]:
    """Precision, recall and F in percent."""
    shared, _, ours, theirs = _matched(found, truth)
    hits = 100 * shared.sum()
    return hits / max(ours.sum(), 1), hits / theirs.sum(), 2 * hits / (ours.sum() + theirs.sum())


def clustering(frame: Frame) -> Array:
    """The peer: points 1 to 50 cm over the table, 4 mm voxels, linked within 1 cm."""
    table = find_table(frame)
    points = Cloud.of(frame).points(table.T_base_camera).reshape(-1, 3)
    height_m = points[:, 2] - table.top_m
    kept = np.flatnonzero((frame.depth.ravel() > 0) & (height_m > 0.01) & (height_m < 0.5))
    kept = kept[table.depth_inside(points[kept, :2]) > 0]
    voxels, voxel_of = np.unique(np.round(points[kept] / 0.004), axis=0, return_inverse=True)
    a, b = KDTree(voxels * 0.004).query_pairs(0.01, output_type="ndarray").T
    graph = coo_matrix((np.ones(len(a)), (a, b)), shape=(len(voxels),) * 2)
    cluster = connected_components(graph, directed=False)[1][voxel_of]
    labels = np.zeros(frame.depth.shape, int)
    labels.flat[kept] = (cluster + 1) * (np.bincount(cluster)[cluster] >= 500)
    return labels


def measure(quick: bool, seed: int) -> Json:
    folders = sorted(p.parent for p in dataset("osd").glob("*/labels.png"))[:: 8 if quick else 1]
    methods: dict[str, Callable[[Frame], Array]] = {
        "pyctrl": lambda frame: see(frame).labels,
        "clustering": clustering,
    }
    scores: dict[str, list[tuple[float, ...]]] = {name: [] for name in methods}
    for folder in folders:
        frame, truth = read_frame(folder), cv2.imread(str(folder / "labels.png"), 0)
        for name, method in methods.items():
            began = time.perf_counter()
            labels = method(frame)
            spent_s = time.perf_counter() - began
            scores[name].append((*overlap(labels.astype(int), truth.astype(int)), spent_s))
    keys = ("precision", "recall", "f", "seconds")
    means = {
        n: dict(zip(keys, np.mean(s, 0).round(2).tolist(), strict=True)) for n, s in scores.items()
    }
    ratio = round(means["pyctrl"]["seconds"] / means["clustering"]["seconds"], 2)
    met = means["pyctrl"]["f"] >= TARGET_F
    return {"met": met, "frames": len(folders), "methods": means, "time_ratio": ratio}


def describe(result: Json) -> Iterator[str]:
    yield f"{result['frames']} frames    precision  recall  overlap F (target {TARGET_F:g})"
    for name, m in result["methods"].items():
        yield f"{name:12} {m['precision']:9.1f} {m['recall']:7.1f} {m['f']:10.1f}"
    yield f"pyctrl takes {result['time_ratio']} times the peer's time, and also fits shapes."
