import json
import shutil

import cv2
import numpy as np
import pytest

from benchmarks import calibration as benchmark
from calib.boards import Board
from calib.handeye import closed_form, solve
from calib.poses import Sighting, Unsolvable, apart, from_vector


def views_of(rng, on_hand, count=12, turns=(0.4, 0.4, 0.4), noise=0.0003):
    X, Y = from_vector(rng.normal(0, (0.1, 0.1, 0.1, 1, 1, 1), (2, 6)))
    flanges = from_vector(np.r_[0.4, 0, 0.4, np.pi, 0, 0]) @ from_vector(
        rng.uniform(-1, 1, (count, 6)) * (0.1, 0.1, 0.1, *turns)
    )
    A = flanges if on_hand else np.linalg.inv(flanges)
    B = np.linalg.inv(A @ X) @ Y @ from_vector(rng.normal(0, noise, (count, 6)))
    return X, {f"v{i}": (F, Sighting([b])) for i, (F, b) in enumerate(zip(flanges, B, strict=True))}


@pytest.mark.parametrize("seed", range(4))
def test_the_closed_form_agrees_with_opencvs(seed):
    _, views = views_of(np.random.default_rng(seed), True)
    A, B = (
        np.array([F for F, _ in views.values()]),
        np.array([s.poses[0] for _, s in views.values()]),
    )
    parts = A[:, :3, :3], A[:, :3, 3], B[:, :3, :3], B[:, :3, 3]
    R, t = cv2.calibrateHandEye(*parts, method=cv2.CALIB_HAND_EYE_PARK)
    assert closed_form(A, B)[:3] == pytest.approx(np.c_[R, t], abs=0.002)


def test_turns_of_0_and_180_degrees_between_views_do_no_harm():
    X = from_vector(np.array([0.05, -0.02, 0.1, 0.3, -1.2, 0.5]))
    turns = [(0, 0, 0), (0, 0, 1e-9), (0, 0, np.pi), (np.pi, 0, 0), (0, 0.5, 0), (0.4, 0, 0)]
    A = from_vector(np.c_[np.random.default_rng(0).normal(0, 0.1, (6, 3)), turns])
    assert closed_form(A, np.linalg.inv(A @ X)) == pytest.approx(X, abs=1e-6)


@pytest.mark.parametrize("on_hand", [True, False])
def test_bad_views_are_named_and_do_not_count(on_hand):
    X, views = views_of(np.random.default_rng(1), on_hand)
    views["v3"] = views["v3"][0] @ from_vector(np.r_[0.02, 0, 0, 0, 0, 0]), views["v3"][1]
    views["v7"] = views["v8"][0], views["v7"][1]
    views["v9"] = views["v9"][0], None
    solution = solve(views, on_hand)
    assert sorted(solution.rejected) == ["v3", "v7", "v9"]
    assert np.less(apart(solution.T_mount_camera, X), (0.002, 0.003)).all()
    assert solution.held_out[0] > solution.scatter[0]


@pytest.mark.parametrize("turns", [(0, 0, 0), (0, 0, 1.0), (0.02, 0.02, 0.02)])
def test_too_little_rotation_is_refused(turns):
    with pytest.raises(Unsolvable, match="too little rotation"):
        solve(views_of(np.random.default_rng(0), True, turns=turns)[1], True)


def test_the_wrong_mount_is_refused():
    with pytest.raises(Unsolvable, match="on the hand or on a stand"):
        solve(views_of(np.random.default_rng(0), True)[1], False)


@pytest.mark.parametrize("name", benchmark.BOARDS)
def test_the_printed_board_is_found_at_its_size(pyctrl, tmp_path, name):
    assert pyctrl("calibrate", "board", tmp_path / "b.png", "--board", name).status == 0
    data, board = (tmp_path / "b.png").read_bytes(), Board.parse(name)
    per_m = int.from_bytes(data[data.index(b"pHYs") + 4 :][:4])
    image = np.pad(cv2.imread(str(tmp_path / "b.png"), 0), 60, constant_values=255)
    K = np.array(
        [[900, 0, (image.shape[1] - 1) / 2], [0, 900, (image.shape[0] - 1) / 2], [0, 0, 1]]
    )
    assert board.find(image, K).poses[0][:3, 3] == pytest.approx([0, 0, 900 / per_m], abs=0.001)
    assert board.find(np.full((480, 640), 128, np.uint8), K) is None


@pytest.mark.parametrize(
    "text", ["chessboard", "chessboard:8x6:20", "charuco:7x5:0.03", "apriltag:9h9:40"]
)
def test_a_board_that_cannot_be_is_refused(pyctrl, tmp_path, text):
    assert pyctrl("calibrate", "board", tmp_path / "b.pdf", "--board", text).status == 2
    assert not (tmp_path / "b.pdf").exists()


@pytest.mark.parametrize("name", benchmark.REAL)
def test_real_data_scatters_less_than_with_the_published_closed_form(data, tmp_path, name):
    row = benchmark.on_real_data(name, tmp_path)
    assert np.less(row["scatter"], row["published"]).all()
    assert row["rejected"] == []


def test_solve_names_swapped_and_damaged_views_and_saves_only_when_asked(
    pyctrl, data, tmp_path, home
):
    folder = benchmark.visp_folder(data / "handeye_visp/eye_in_hand", tmp_path / "views")
    command = "calibrate", "solve", folder, "--board", "chessboard:9x6:23.6", "--camera-on", "hand"
    clean = pyctrl(*command, "--json").json
    assert not (home / "calibration.json").exists()
    shutil.copy(folder / "view1.json", folder / "view5.json")
    (folder / "view2.png").write_bytes((folder / "view2.png").read_bytes()[:999])
    solved = pyctrl(*command, "--json", "--save").json
    assert (solved["views_rejected"], len(solved["views_used"])) == (["view2", "view5"], 6)
    assert np.array(solved["T_flange_camera"]) == pytest.approx(
        np.array(clean["T_flange_camera"]), abs=0.015
    )
    saved = json.loads((home / "calibration.json").read_text())
    assert saved["T_flange_camera"] == solved["T_flange_camera"]
