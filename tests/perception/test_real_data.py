import cv2
import numpy as np
import pytest

from benchmarks import osd, stills
from benchmarks.motions import recordings
from benchmarks.perception import frames, identity
from pyctrl.perception.see import see
from pyctrl.world.frame import SequenceFolder, read_frame
from pyctrl.world.geometry import from_quaternion
from tests.support import write_frame


def test_osd_is_segmented_better_than_by_clustering(data):
    methods = osd.measure(quick=True, seed=0)["methods"]
    assert methods["pyctrl"]["f"] >= max(osd.TARGET_F, methods["clustering"]["f"])


@pytest.mark.parametrize("name", ["zerograsp/000", "zerograsp/005", "ycb_video/0000_000001"])
def test_labelled_objects_are_found_in_uncropped_frames(data, name):
    labels = see(read_frame(data / name)).labels.astype(int)
    truth = cv2.imread(str(data / name / "labels.png"), 0).astype(int)
    _, recall, _ = osd.overlap(labels, truth)
    assert recall > 65


def test_a_calibrated_frame_keeps_its_base_frame_and_the_robot_is_no_object(data):
    scene = see(read_frame(data / "m2t2/02")).scene
    assert scene.table.stance.top_m == pytest.approx(0, abs=0.006)
    assert 5 <= len([o for o in scene.things if not o.fixed]) <= 8
    assert all(o.fixed for o in scene.things if o.shape.size_m[2] > 0.3)


@pytest.mark.parametrize(
    ("pair", "note"), list(zip(stills.CASES, [None, "turned over", "appeared"], strict=True))
)
def test_two_stills_teach_the_moves_between_them(data, pair, note):
    result = stills.case(*pair)
    assert max(result["errors_m"].values()) < stills.TARGET_M
    assert (result["status"], result["status_after"]) == ("complete", "already_done")
    assert [note in line for line in result["notes"]] == ([True] if note else [])
    assert result["with_arm"][0] == "complete" or note


def test_the_pour_moves_the_mug_alone_and_is_planned_as_it_was_shown(data, pyctrl, tmp_path):
    printed = pyctrl("teach", "pour", data / "functo/pour", "--json")
    (shown,) = printed.json["demonstrations"]
    mug, _ = sorted(
        (o for o in shown["objects"] if not o.get("fixed")), key=lambda o: o["position"][0]
    )
    assert [(m["object"], m["unfinished"]) for m in shown["moves"]] == [(mug["id"], True)]
    assert "mid-move" in printed.err
    (held,) = shown["moves"]
    up = from_quaternion(held["position"], held["quaternion_xyzw"])[:3, 2]
    assert up[0] > 0.5  # It is tipped towards the bowl.
    write_frame(tmp_path / "first", next(iter(SequenceFolder(data / "functo/pour"))))
    (planned,) = pyctrl("plan", "pour", tmp_path / "first", "--json").json["moves"]
    path = np.array([from_quaternion(p["position"], p["quaternion_xyzw"]) for p in planned["path"]])
    peak = path[path[:, 2, 2].argmin()]
    assert peak[:3, 3] == pytest.approx(held["position"], abs=0.02)
    assert peak[:3, 2] == pytest.approx(up, abs=0.1)


@pytest.mark.parametrize("part", [frames.tables, frames.glass, identity.measure])
def test_tables_glass_and_identities_hold_on_real_frames(data, part):
    rows = [row for row in part(True, 0) if "least" in row]
    assert rows
    assert [row for row in rows if row["value"] < row["least"]] == []


def test_a_laptop_turns_about_its_hinge(data):
    assert recordings.laptop()["met"]
