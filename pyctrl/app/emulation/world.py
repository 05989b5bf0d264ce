"""An emulated cell's process: physics on the clock, the camera, and the person at the table."""

import gc
import os
import sys
import threading
import time
from collections import deque
from contextlib import suppress
from copy import copy
from typing import Any

import numpy as np

from calib.boards import Board
from firmware_io.devices import DeviceFault
from firmware_io.link import Link, Message, alive, parent
from pyctrl.app.emulation.wiring import BUTTONS, Wiring
from pyctrl.app.settings import Settings
from pyctrl.app.sites.twin import rig_for
from pyctrl.sim import fitter
from pyctrl.sim.devices import FRAME_S, TwinArm, TwinCamera, TwinGripper
from pyctrl.sim.judge import Judge
from pyctrl.sim.partner import Partner
from pyctrl.sim.stage import Rig
from pyctrl.sim.task import load_task
from pyctrl.sim.teacher import Teacher
from pyctrl.sim.twin import PERIOD_S, Twin
from pyctrl.world.errors import PyctrlError
from pyctrl.world.geometry import pose, yaw

_PRESS_S, _HOLD_S = 0.25, 2.6
_FILM_FRAMES = 2000


class World:
    """Each public method but `run` is an order from the parent. It runs with physics halted."""

    def __init__(self, setup: Message) -> None:
        settings, self._seed = Settings.model_validate(setup["settings"]), setup["seed"]
        rig = rig_for(settings, Board.parse(settings.camera.board))
        self._home = rig.robot.home.tolist() if rig.on_hand else None
        self._wiring = wiring = Wiring(rig.robot, self._seed, setup["gripper_over"])
        self._twin = twin = Twin(
            load_task(setup["task"]), self._seed, Rig(wiring.robot, rig.on_hand, rig.board)
        )
        self._camera = TwinCamera(twin, np.random.default_rng(self._seed))
        wiring.add_camera(self._camera.shoot(0.0))
        self._plant, self._lock = wiring.plant, threading.Lock()
        self._releases: dict[int, float] = {}
        self._film: deque[Any] = deque(maxlen=_FILM_FRAMES)
        self._filming = False
        self._judge: Judge | None = None
        self._trail: deque[tuple[float, float]] = deque(maxlen=20_000)
        self.lay_out(0)

    def _begin(self, *episode: int) -> np.random.Generator:
        twin, rng = self._twin, np.random.default_rng([self._seed, *episode])
        twin.watchers.clear()
        fitter.take_down_board(twin)
        twin.reset(twin.new_start(rng))
        self._teacher, self._gripper = Teacher(twin, rng), TwinGripper(twin)
        self._take_arm()
        return rng

    def _take_arm(self) -> None:
        """After it was put somewhere by hand."""
        plant, self._arm, self._judge = self._plant, TwinArm(self._twin), None
        plant.target, plant.speed = None, plant.speed * 0
        plant.q = plant.setpoint = self._arm.read().q
        self._commanded_m = plant.wanted_opening_m = self._twin.rig.robot.max_opening_m

    def _step(self) -> None:
        plant, now_s = self._plant, time.monotonic()
        if plant.limp:
            self._arm.guide()
            plant.setpoint = plant.q
        else:
            if self._twin.limp:
                self._arm.stop()
            self._arm.servo(plant.steer(PERIOD_S))
        if plant.wanted_opening_m != self._commanded_m:
            self._commanded_m = plant.wanted_opening_m
            self._gripper.command(self._commanded_m)
        self._twin.advance(PERIOD_S)
        hand = self._gripper.read()
        state = self._arm.read()
        assert state.force_n is not None
        plant.q, plant.force_n = state.q, state.force_n
        plant.opening_m, plant.holding = hand.opening_m, hand.holding
        plant.fingers_moving = hand.moving or plant.wanted_opening_m != self._commanded_m
        plant.inputs = {line for line, until_s in self._releases.items() if now_s < until_s}
        self._trail.append((now_s, float(np.abs(self._twin.data.qvel[: self._twin.joints]).max())))
        self._wiring.arm.tick()

    def _keep_stepping(self) -> None:
        due_s = time.monotonic()
        while True:
            with self._lock:
                self._step()
            due_s = max(due_s + PERIOD_S, time.monotonic() - 2 * PERIOD_S)
            time.sleep(max(0.0, due_s - time.monotonic()))

    def lay_out(self, start: int) -> None:
        """A new start, with the arm at home."""
        rng = self._begin(2, start)
        self._judge = Judge(self._twin)
        if self._twin.task.play == "turns":
            Partner(self._twin, self._teacher, rng)

    def prepare(self, index: int) -> None:
        """Lays out a demonstration, which waits for `show`."""
        self._begin(1, index, 0)
        self._teacher.begin(self._twin.task.shown_way(index))
        self._teacher.waiting = True

    def show(self) -> None:
        self._teacher.waiting = False

    def put_up_board(self) -> None:
        fitter.put_up_board(self._twin)
        self._take_arm()

    def press(self, button: str, hold: bool = False) -> None:
        self._releases[BUTTONS[button]] = time.monotonic() + (_HOLD_S if hold else _PRESS_S)

    def _drop(self) -> None:
        twin, tool = (
            self._twin,
            self._twin.rig.T_world_base @ self._wiring.robot.tool(self._plant.q),
        )
        held = min(
            twin.props, key=lambda name: np.linalg.norm(twin.pose(name)[:3, 3] - tool[:3, 3])
        )
        if self._plant.holding:  # It slides out of the fingers' side, and falls.
            twin.put(held, pose(0.06 * tool[:3, 0] - (0, 0, 0.002)) @ twin.pose(held))

    def inject(self, fault: str) -> Message:
        wiring, middle = self._wiring, np.array([0.55, 0.0, 0.12])
        held = self._plant.holding
        {
            "link cut": wiring.arm.cable.cut,
            "link stalled": wiring.arm.cable.stall,
            "protective stop": wiring.arm.protective_stop,
            "emergency stop": wiring.arm.emergency_stop,
            "camera frozen": lambda: setattr(wiring.feed, "frozen", True),
            "camera unplugged": wiring.feed.cable.cut,
            "camera bumped": lambda: self._twin.bump_camera(pose((0.004, 0, 0), yaw(0.025))),
            "reply lost": lambda: wiring.gripper_replies.spoil(1),
            "reply late": lambda: wiring.gripper_replies.spoil(1, 0.25),
            "replies lost": lambda: wiring.gripper_replies.spoil(10**9),
            "object dropped": self._drop,
            "hand": lambda: self._teacher.reach_in(middle),
        }[fault]()
        return {"time_s": time.monotonic(), "holding": held}

    def mend(self) -> None:
        """Every cable is whole again, the emergency button is out, and the hand is gone."""
        wiring = self._wiring
        wiring.arm.cable.mend()
        wiring.arm.release()
        wiring.feed.cable.mend()
        wiring.feed.frozen = False
        wiring.gripper_replies.spoil(0)
        self._teacher.leave()

    def state(self) -> Message:
        plant = self._plant
        told: Message = {"teacher_is_busy": self._teacher.is_busy, "lamp": 0 in plant.outputs}
        told |= {"holding": plant.holding, "opening_m": plant.opening_m}
        return told | {"moving": self._trail[-1][1] > 0.02, "q": plant.q.tolist()}

    def verdict(self) -> Message:
        return {
            "faults": self._judge.faults() if self._judge else [],
            "about": self._twin.task.about,
        }

    def truth(self) -> Message:
        return {
            "T_mount_camera": self._twin.T_mount_camera,
            "robot": self._wiring.robot.description,
        }

    def witness(self, since_s: float) -> Message:
        """What reached the devices, and the fastest joint's speed at each step."""
        heard = [event for event in self._plant.heard.copy() if event[0] >= since_s]
        return {"heard": heard, "speeds": [step for step in self._trail if step[0] >= since_s]}

    def film(self, on: bool) -> None:
        self._filming = on

    def _obey(self, link: Link, order: Message) -> None:
        with self._lock:
            result = getattr(self, order.pop("do"))(**order)
        link.send(result or {})

    def _listen(self, link: Link) -> None:
        with suppress(EOFError):
            while order := link.receive():
                if order["do"] == "develop":  # Only the main thread may render.
                    self._developing.set()
                else:
                    self._obey(link, order)
        os._exit(0)

    def run(self, link: Link) -> None:
        twin, feed, self._developing = self._twin, self._wiring.feed, threading.Event()
        gc.freeze()  # A full collection would halt the arm for many periods.
        threading.Thread(target=self._keep_stepping, daemon=True).start()
        threading.Thread(target=self._listen, args=[link], daemon=True).start()
        mount = {"camera.on": "hand", "arm.home": self._home} if self._home else {}
        link.send({"settings": self._wiring.settings() | mount, "calibration": twin.calibration})
        with suppress(OSError):
            os.nice(5)  # This thread alone: rendering yields to physics and to the wires.
        data = copy(twin.data)
        while True:
            alive()
            with self._lock:
                began_s, state = (
                    time.monotonic(),
                    (
                        twin.data.qpos.copy(),
                        twin.data.mocap_pos.copy(),
                        twin.data.mocap_quat.copy(),
                    ),
                )
            if self._filming:
                self._film.append(state)
            if self._developing.is_set():
                for state in self._film:
                    data.qpos, data.mocap_pos, data.mocap_quat = state
                    link.send({"color": twin.color("onlooker", data)})
                    alive()
                self._film.clear()
                self._developing.clear()
                link.send({})
            elif feed.watched:
                data.qpos, data.mocap_pos, data.mocap_quat = state
                feed.show(self._camera.shoot(began_s, data))
            time.sleep(max(0.0, began_s + FRAME_S - time.monotonic()))


if __name__ == "__main__":
    sys.setswitchinterval(0.0005)
    with suppress(EOFError):
        owner, given = parent()
        try:
            World(given).run(owner)
        except (PyctrlError, DeviceFault, OSError) as error:
            owner.send({"error": str(error)})
