"""The Cython loops against plain NumPy."""

import numpy as np
import pytest

from pyctrl.perception import _pixels

SHAPE = (24, 32)
ALL = np.ones(SHAPE, np.uint8)
JUMP = np.full(SHAPE, 0.02, np.float32)
V, U = np.indices(SHAPE).astype(np.float32) * 0.002


def surface(depth):
    return np.dstack([U, V, depth]).astype(np.float32), depth.astype(np.float32)


def test_smoothing_is_the_window_mean_on_one_surface_and_keeps_a_step():
    depth = (1 + np.random.default_rng(0).normal(0, 0.001, SHAPE)).astype(np.float32)
    mean = np.lib.stride_tricks.sliding_window_view(depth, (5, 5)).mean(axis=(2, 3))
    assert _pixels.smooth(depth, JUMP, ALL, 2)[2:-2, 2:-2] == pytest.approx(mean, abs=1e-6)
    step = np.where(U < 0.03, 1, 1.1).astype(np.float32)
    assert _pixels.smooth(step, JUMP, ALL, 2) == pytest.approx(step)


def test_normals_of_a_plane_face_the_camera():
    points, depth = surface(1 + 0.5 * U - 0.2 * V)
    expected = np.array([0.5, -0.2, -1]) / np.linalg.norm([0.5, -0.2, -1])
    assert np.abs(_pixels.normals(points, depth, JUMP, ALL, 2) - expected).max() < 1e-3


@pytest.mark.parametrize(("bend", "cut"), [(-1, True), (1, False)])
def test_a_valley_is_a_crease_and_a_ridge_is_not(bend, cut):
    points, depth = surface(1 + bend * np.abs(U - 0.032))
    normals = _pixels.normals(points, depth, JUMP, ALL, 2)
    fold = _pixels.creases(points, normals, depth, JUMP, ALL, 3)
    assert (fold[12, 16] > 1) == cut
    assert fold[12, 4] < 0.01


def test_seeds_grow_to_the_nearest_pixels_but_not_over_a_jump():
    points, _ = surface(np.where(U < 0.049, 1, 1.1))
    seeds = np.zeros(SHAPE, np.int32)
    seeds[:, 0], seeds[:, 15] = 1, 2
    grown = _pixels.grow(seeds, points, np.zeros_like(points), JUMP, ALL, 4)
    assert (grown == [1] * 8 + [2] * 17 + [0] * 7).all()


def test_points_in_spheres():
    rng = np.random.default_rng(0)
    points, spheres = rng.random((500, 3), np.float32), rng.random((6, 4), np.float32) / 2
    expected = (np.linalg.norm(points[:, None] - spheres[:, :3], axis=2) < spheres[:, 3]).any(1)
    assert (_pixels.in_spheres(points, spheres) == expected).all()


def test_points_are_rays_at_their_depth():
    rng = np.random.default_rng(0)
    depth, T = rng.random(SHAPE, np.float32), rng.random((3, 4), np.float32)
    rays = np.dstack([U, V, np.ones(SHAPE)])
    plain = (rays * depth[..., None]) @ T[:, :3].T + T[:, 3]
    assert _pixels.points(depth, U[0], V[:, 0].copy(), T) == pytest.approx(plain, abs=1e-5)


def test_tints_and_their_contrast():
    rgb = np.random.default_rng(0).integers(0, 256, (*SHAPE, 3), np.uint8)
    total = rgb.sum(axis=2, keepdims=True) + 36
    plain = np.dstack([rgb @ [[0.71, 0.41], [-0.71, 0.41], [0, -0.82]] / total, np.log(total) / 20])
    tints = _pixels.tints(rgb)
    assert tints == pytest.approx(plain, abs=1e-5)
    change = tints[0] - tints[1]
    units = np.where(change > 0, (0.1, 0.1, 0.2), (0.1, 0.1, 0.3))
    contrasts = _pixels.contrasts(tints[0], tints[1], 0.1, 0.2, 0.3)
    assert contrasts == pytest.approx(np.linalg.norm(change / units, axis=1), rel=1e-4)


def test_the_least_of_lines():
    lines = np.random.default_rng(0).normal(size=(5, 3)).astype(np.float32)
    plain = (np.c_[U.ravel(), V.ravel(), ALL.ravel()] @ lines.T).min(axis=1)
    assert _pixels.least_of_lines(U.ravel(), V.ravel(), lines) == pytest.approx(plain, abs=1e-5)
