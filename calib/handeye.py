"""The camera's pose from views of a board: closed form, bad views set aside, then refinement.

With the camera on the hand, `T_base_flange @ X @ T_camera_board` is the same in every view. On a
stand, the same holds with the flange's pose inverted. The scatter is how far that is from true.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares
from scipy.spatial.transform import Rotation

from calib.poses import Array, Sighting, Unsolvable, apart, from_vector, mean, to_vector

LEAST_VIEWS = 4
_LEAST_TURN_RAD = np.radians(2.5)  # RMS, about each of two axes.
_LEVER_M = 1.0  # Weighs radians against metres.
_BAD_M, _BAD_RAD, _BAD_TIMES = 0.004, np.radians(3), 3.5  # A bad view passes a floor and the rest.
_WILD_M, _WILD_RAD = 0.02, np.radians(4)
_PRINTER = 0.004  # By what share a printed board's size is likely to be off.
_ARM_NOISE_M = 0.0001 * 2.0 ** np.arange(8)
_FINE = 1e-4  # In metres or radians: less tells nothing.
_SAMPLES, _FOLDS = 150, 8


@dataclass(frozen=True, eq=False)
class HandEye:
    T_mount_camera: Array
    T_other_board: Array  # In the base for a camera on the hand, and on the flange otherwise.
    used: list[str]
    rejected: dict[str, str]
    scatter: tuple[float, float]  # RMS, in metres and radians.
    held_out: tuple[float, float]  # The same, for views that were left out of the fit in turn.
    closed_form: tuple[float, float]
    board_scale: float  # The factor on the board's size that would fit best; 1 if it is no gain.


def _turn_rad(A: Array) -> float:
    turns = to_vector(np.linalg.inv(mean(A)) @ A)[:, 3:]
    return float(np.linalg.svd(turns - turns.mean(axis=0))[1][1] / np.sqrt(len(A)))


def closed_form(A: Array, B: Array) -> Array:
    """Linear in the rotation matrices, so that no angle, 0 and 180 degrees included, is special."""
    pairs = np.einsum("nij,nlk->ikjl", A[:, :3, :3], B[:, :3, :3]).reshape(9, 9)
    R = np.linalg.svd(pairs)[2][0].reshape(3, 3)
    u, _, vt = np.linalg.svd(R * np.sign(np.linalg.det(R) or 1))
    X = np.eye(4)
    X[:3, :3] = u @ np.diag([1, 1, np.linalg.det(u @ vt)]) @ vt
    rows = np.concatenate([A[:, :3, :3], np.tile(-np.eye(3), (len(A), 1, 1))], axis=2)
    X[:3, 3] = np.linalg.lstsq(rows.reshape(-1, 6), -(A @ X @ B)[:, :3, 3].ravel())[0][:3]
    return X


def _scaled(B: Array, factor: float) -> Array:
    scaled = B.copy()
    scaled[:, :3, 3] *= factor
    return scaled


def _fit(
    A: Array, B: Array, X: Array, weights: Array, scale_weight: float
) -> tuple[Array, float, Array]:
    """Rotation, position and the board's size together; also gives each view's weighted miss."""
    Y = mean(A @ X @ B)

    def misses(p: Array) -> Array:
        boards = A @ X @ from_vector(p[:6]) @ _scaled(B, 1 + p[12])
        miss = to_vector(np.linalg.inv(Y @ from_vector(p[6:12])) @ boards)
        return np.r_[(weights @ miss[..., None]).ravel(), scale_weight * p[12]]

    found = least_squares(misses, np.zeros(13), method="lm", x_scale=1.0)
    return X @ from_vector(found.x[:6]), float(1 + found.x[12]), found.fun[:-1]


def _refine(A: Array, B: Array, X: Array) -> Array:
    """With all views alike, and the board as large as it is said to be."""
    return _fit(A, B, X, np.diag(np.repeat([1, _LEVER_M], 3)), 1e3)[0]


def _weights(A: Array, B: Array, X: Array, covariances: Array) -> Array:
    """Each picture's own uncertainty, and as much for the arm as the misses call for."""
    for arm_m in _ARM_NOISE_M:
        total = covariances + np.diag(np.repeat([arm_m, arm_m / _LEVER_M], 3) ** 2)
        weights = np.linalg.inv(np.linalg.cholesky(total))
        if (_fit(A, B, X, weights, 1 / _PRINTER)[2] ** 2).sum() < 2 * (6 * len(A) - 12):
            break
    return weights


def _rms(misses: tuple[Array, Array]) -> tuple[float, float]:
    return float(np.sqrt(np.mean(misses[0] ** 2))), float(np.sqrt(np.mean(misses[1] ** 2)))


def scatter(A: Array, B: Array, X: Array) -> tuple[float, float]:
    return _rms(apart(A @ X @ B, mean(A @ X @ B)))


def _consensus(A: Array, B: Array) -> Array:
    """The two thirds of the views that agree best, from fits to a few views at a time."""
    rng, keep = np.random.default_rng(0), max(LEAST_VIEWS, -(-2 * len(A) // 3))
    least, best = np.inf, np.arange(len(A))
    for _ in range(_SAMPLES):
        few = rng.choice(len(A), LEAST_VIEWS, replace=False)
        boards = A @ closed_form(A[few], B[few]) @ B
        off_m, off_rad = apart(boards, mean(boards[few]))
        typical_m, typical_rad = np.median(off_m) + _FINE, np.median(off_rad) + _FINE
        order = np.argsort(off_m / typical_m + off_rad / typical_rad)[:keep]
        # As a product, neither kind of miss can drown the other.
        spread = np.prod(
            np.add(scatter(A[order], B[order], closed_form(A[order], B[order])), _FINE)
        )
        if spread < least:
            least, best = float(spread), order
    return best


def _sort_out(A: Array, choices: Sequence[Sequence[Array]]) -> tuple[Array, Array, Array, Array]:
    """Each view's board pose, whether the view is good, and how far off it is."""
    B = np.array([poses[0] for poses in choices])
    core = _consensus(A, B)
    X = closed_form(A[core], B[core])
    good = np.isin(np.arange(len(A)), core)
    for _ in range(3):
        X = _refine(A[good], B[good], X)
        Y = mean(A[good] @ X @ B[good])
        for i, poses in enumerate(choices):
            B[i] = poses[int(apart(A[i] @ X @ np.array(poses), Y)[1].argmin())]
        off_m, off_rad = apart(A @ X @ B, Y)
        good = off_m <= max(_BAD_M, _BAD_TIMES * np.median(off_m))
        good &= off_rad <= max(_BAD_RAD, _BAD_TIMES * np.median(off_rad))
        if good.sum() < LEAST_VIEWS:
            break
    return B, good, off_m, off_rad


def _held_out(A: Array, B: Array, X: Array, weights: Array) -> tuple[float, float]:
    misses, folds = [], np.arange(len(A)) % _FOLDS
    for fold in np.unique(folds):
        rest = folds != fold
        fit, factor, _ = _fit(A[rest], B[rest], X, weights[rest], 1 / _PRINTER)
        boards = A @ fit @ _scaled(B, factor)
        misses.append(apart(boards[~rest], mean(boards[rest])))
    return _rms((np.concatenate([m[0] for m in misses]), np.concatenate([m[1] for m in misses])))


def _require(A: Array, rejected: Mapping[str, str]) -> None:
    if len(A) < LEAST_VIEWS:
        others = "".join(f" {name}: {why}." for name, why in list(rejected.items())[:5])
        raise Unsolvable(
            f"Only {len(A)} view(s) can be used, and {LEAST_VIEWS} are needed; 12 are better."
            f"{others} Check the board's kind and size, and add views that show all of it."
        )
    if (turn_rad := _turn_rad(A)) < _LEAST_TURN_RAD:
        raise Unsolvable(
            f"The poses have too little rotation: {np.degrees(turn_rad):.1f} degrees about a "
            "second axis. Tilt the hand by 20 degrees or so, about at least two axes."
        )


def solve(views: Mapping[str, tuple[Array, Sighting | None]], on_hand: bool) -> HandEye:
    """Each view has `T_base_flange`, and the board if it was found."""
    rejected = {name: "the board was not found" for name, (_, seen) in views.items() if not seen}
    sightings = {name: seen for name, (_, seen) in views.items() if seen}
    names = list(sightings)
    A = np.array([views[name][0] for name in names]).reshape(-1, 4, 4)
    if len(A):  # Files hold rotations to a few digits only.
        A[:, :3, :3] = Rotation.from_matrix(A[:, :3, :3]).as_matrix()
    A = A if on_hand else np.linalg.inv(A)
    _require(A, rejected)
    B, good, off_m, off_rad = _sort_out(A, [seen.poses for seen in sightings.values()])
    for i in np.flatnonzero(~good):
        off = f"{off_m[i] * 1000:.0f} mm and {np.degrees(off_rad[i]):.1f} degrees"
        rejected[names[i]] = f"it is {off} from what the others agree on"
    A, B = A[good], B[good]
    _require(A, rejected)
    start = closed_form(A, B)
    covariances = [
        np.zeros((6, 6)) if s.covariance is None else s.covariance for s in sightings.values()
    ]
    weights = _weights(A, B, start, np.array(covariances)[good])
    X, size, _ = _fit(A, B, start, weights, 1 / _PRINTER)
    spread = scatter(A, _scaled(B, size), X)
    if spread[0] > _WILD_M or spread[1] > _WILD_RAD:
        raise Unsolvable(
            f"The views disagree by {spread[0] * 1000:.0f} mm and {np.degrees(spread[1]):.1f} "
            "degrees. Check whether the camera is on the hand or on a stand, the board's size, "
            "that nothing slipped, and that the poses are T_base_flange, in metres."
        )
    resized, factor, _ = _fit(A, B, X, weights, 1e-3)
    gains = scatter(A, _scaled(B, factor), resized)[0] < 0.6 * spread[0] and abs(factor - 1) > 0.01
    used = [name for name in names if name not in rejected]
    errors = spread, _held_out(A, B, X, weights), scatter(A, B, start)
    return HandEye(
        X, mean(A @ X @ _scaled(B, size)), used, rejected, *errors, factor if gains else 1.0
    )
