"""The point-cloud view's bytes as a share of the raw stream's, and how far its points are off."""

from collections.abc import Iterable, Iterator
from contextlib import closing
from itertools import islice

import cv2
import numpy as np

from benchmarks.data import dataset
from benchmarks.streaming.viewer import Watching
from pyctrl.app.settings import Settings
from pyctrl.app.sites.twin import TwinCell
from pyctrl.console.streams.board import COLOR, Cursor
from pyctrl.console.streams.studio import Studio, thinned
from pyctrl.execution import supervisor
from pyctrl.learning.learn import learn
from pyctrl.perception.demonstrations import cut
from pyctrl.planning.options import Options
from pyctrl.sim.devices import TwinCamera
from pyctrl.world.forms import Json
from pyctrl.world.frame import Frame, SequenceFolder
from pyctrl.world.glimpse import Glimpse
from pyctrl.world.robot import Robot
from pyctrl.world.scene import Scene

TARGET = 0.05
SEQUENCES = ("functo/pour", "screwmimic/stir_1", "screwmimic/close_laptop_1")
_IMAGES, _POINTS = 5, 16  # Raw bytes for a pixel: RGB and 16-bit depth; or x, y, z and colour.

Shot = tuple[Frame, Scene | None, Json | None]


def _whole(frame: Frame) -> int:
    studio = Studio()
    studio.film(frame, with_depth=True)
    return len(studio.board.news_for(Cursor(), "cloud"))


def streamed(shots: Iterable[Shot], robot: Robot | None = None) -> Json:
    """Every frame is sent, and the first one counts. Errors are against each frame's readings."""
    client, sent, whole, pixels = Watching("cloud", robot), [], [], 0
    errors_mm, holes, decibels = [], [], []
    for index, (full, scene, move) in enumerate(shots):
        sent.append(client.show(full, scene, move))
        frame = thinned(full)
        whole += [_whole(frame)] if index % 10 == 0 else []
        read_m, shown_m = frame.depth * frame.camera.depth_scale, client.depth_m
        read, shown, pixels = read_m > 0, shown_m > 0, read_m.size
        errors_mm.append(1000 * np.abs(shown_m - read_m)[read & shown][::11])
        holes.append([(read & ~shown).sum() / read.sum(), (shown & ~read).sum() / shown.sum()])
        color = client.image(COLOR)
        exposed = cv2.convertScaleAbs(color, alpha=frame.color.mean() / color.mean())
        decibels.append(cv2.PSNR(exposed, frame.color))
    row: Json = {"frames": len(sent), "size": "{width}x{height}".format(**client.topics["camera"])}
    row |= {"kb_a_frame": round(np.mean(sent) / 1000, 1), "psnr_db": round(np.mean(decibels), 1)}
    row |= {
        "of_images": np.mean(sent) / pixels / _IMAGES,
        "of_points": np.mean(sent) / pixels / _POINTS,
    }
    row |= {"each_whole": np.mean(whole) / pixels / _IMAGES}
    row["error_mm"] = np.percentile(np.concatenate(errors_mm), [50, 95, 99]).round(1).tolist()
    row["lacking"], row["surplus"] = np.mean(holes, axis=0).tolist()
    return row


def filmed(camera_on: str, seed: int) -> tuple[list[Shot], list[Shot], Robot]:
    """A demonstration, and those frames of a run in which a move is under way."""
    settings = Settings.model_validate({"camera": {"on": camera_on}})
    with closing(TwinCell("stack", seed, settings)) as twin:
        shown, run = list(twin.demonstrate(0, 0)), list[Shot]()
        skill, cell = learn([cut(shown, twin.robot, stills=False)]), twin.new_start(0)
        camera, now = TwinCamera(twin.twin, np.random.default_rng(seed)), Json()

        def glimpsed(glimpse: Glimpse) -> None:
            if now.get("move"):
                run.append((cell.placed(camera.shoot(glimpse.time_s)), now["scene"], now["move"]))

        cell.on_glimpse, cell.on_decision = glimpsed, lambda move: now.update(move=move)
        cell.on_scene = lambda scene: now.update(scene=scene, move=None)
        supervisor.run(skill, cell, Options(seed=seed), supervisor.Outcome())
        return [(frame, None, None) for frame in shown], run, twin.robot


def measure(quick: bool, seed: int) -> Json:
    rows, most = Json(), 12 if quick else None
    for name in SEQUENCES:
        frames = islice(SequenceFolder(dataset(name)), most)
        rows[name] = streamed((frame, None, None) for frame in frames)
    for camera_on in ("stand",) if quick else ("stand", "hand"):
        shown, run, robot = filmed(camera_on, seed)
        if camera_on == "stand":
            rows["twin, teaching"] = streamed(shown[:most], robot)
        rows[f"twin, run, on the {camera_on}"] = streamed(run[:most], robot)
    return {"streams": rows, "met": all(row["of_images"] <= TARGET for row in rows.values())}


def describe(result: Json) -> Iterator[str]:
    yield (
        f"{'':25} frames  size     KB each  of images  of points  each whole  "
        "mm off: 50%, 95%, 99%  lacking  surplus  colour"
    )
    for name, row in result["streams"].items():
        yield f"{name:25} " + (
            "{frames:6}  {size:8} {kb_a_frame:7} {of_images:10.2%} {of_points:10.2%} "
            "{each_whole:11.2%} {error_mm[0]:12} {error_mm[1]:4} {error_mm[2]:4} {lacking:8.1%} "
            "{surplus:8.1%} {psnr_db:5} dB"
        ).format(**row)
    yield (
        f"Raw images have {_IMAGES} bytes a pixel (target: {TARGET:.0%} of them), and raw points "
        f"{_POINTS}. `each whole` is the share of images if no frame built on another."
    )
