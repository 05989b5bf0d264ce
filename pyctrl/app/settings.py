"""`settings.toml` in the home folder."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, PrivateAttr, model_validator

from calib import boards
from firmware_io import plugin
from pyctrl.app.where_settings import PlaceSettings, Spot, WhereSettings, check_places
from pyctrl.execution.guard import Limits
from pyctrl.planning.options import Options, Rules, Search
from pyctrl.world.files import ClosedForm, Name, Position, parse, read_toml
from pyctrl.world.mobile import Base

MAX_SEED = 2**32 - 1


def _address(text: str) -> str:
    port = re.fullmatch(r"(?:[A-Za-z0-9_][A-Za-z0-9_.-]*(?::(\d{1,5}))?|/[^\0\n]+)?", text)
    if not port or not 0 < int(port[1] or 1) < 65536:
        raise ValueError("must be HOST, HOST:PORT, or a device's path that begins with /")
    return text


def _board(text: str) -> str:
    boards.Board.parse(text)
    return text


_Address = Annotated[str, Field(max_length=300), AfterValidator(_address)]
_Line = Annotated[int, Field(ge=0, le=65535)]


def _section(form: Any) -> Any:
    return Field(default_factory=lambda: form.model_validate({}))


class StandSettings(ClosedForm):
    """What is not given stays as the twin's task and seed have it."""

    bearing_deg: float | None = Field(None, ge=-180, le=180)
    slope_deg: float | None = Field(None, ge=20, le=85)
    distance: float | None = Field(None, ge=0.5, le=2)


class TwinSettings(ClosedForm):
    task: str = "tower"
    seed: int = Field(0, ge=0, le=MAX_SEED)
    pace: float = Field(1.0, ge=0.1, le=1000)
    mislaid: dict[Name, Spot] = Field(default_factory=dict)
    sideboards: list[Spot] = Field(default_factory=list, max_length=8)
    camera: StandSettings = _section(StandSettings)
    light: int = Field(0, ge=0, le=MAX_SEED)


class ArmSettings(ClosedForm):
    driver: str = "twin"
    address: str = ""
    model: str = ""
    flange: str = ""
    home: list[float] = Field(default_factory=list, max_length=12)
    foot: Position | Annotated[list[float], Field(max_length=0)] = Field(default_factory=list)
    options: dict[str, str | int | float | bool] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.address and "driver" not in self.model_fields_set:
            raise ValueError("there is an address but no driver; set driver to ur, xarm or twin")
        if self.driver in ("ur", "xarm"):
            if not _address(self.address) or self.address[0] == "/":
                raise ValueError("give the arm's address on the network")
            if self.driver == "ur" and ":" in self.address:
                raise ValueError("a UR's ports are fixed, so give its address without one")
        elif self.driver != "twin":
            if self.driver not in plugin.installed():
                known = ", ".join(["twin", "ur", "xarm", *plugin.installed()])
                raise ValueError(f"no driver {self.driver!r:.60} is installed; choose from {known}")
            if not self.model:
                raise ValueError("this driver needs the arm's URDF or description in model")
        return self


class GripperSettings(ClosedForm):
    model: Literal["", "2f85", "2f140", "hand-e", "xarm"] = ""
    address: _Address = ""
    device_id: int = Field(9, ge=1, le=247)
    command_register: _Line = 1000
    status_register: _Line = 2000
    read_function: Literal[3, 4] = 4
    longer_m: float = Field(0.0, ge=-0.1, le=0.3)
    turn_rad: float = Field(0.0, ge=-3.2, le=3.2)
    force: float = Field(0.3, ge=0, le=1)


_Corner = Annotated[list[Annotated[float, Field(ge=-20, le=20)]], Field(min_length=2, max_length=2)]
_Topic = Annotated[str, Field(pattern=r"^/?[A-Za-z][A-Za-z0-9_/]{0,200}$")]


class BaseSettings(ClosedForm):
    driver: Literal["none", "twin", "ros"] = "none"
    address: _Address = ""
    velocity: _Topic = "/cmd_vel"
    odometry: _Topic = "/odom"
    stamped: bool = False
    omni: bool = False
    silence_s: float = Field(0.25, ge=0.05, le=1)
    radius_m: float = Field(Base.radius_m, ge=0.1, le=0.6)
    height_m: float = Field(Base.height_m, ge=0.2, le=1.5)
    area_min: _Corner = Field(default_factory=lambda: list(Base.area_min))
    area_max: _Corner = Field(default_factory=lambda: list(Base.area_max))
    speed_m_s: float = Field(Base.speed_m_s, ge=0.02, le=1)
    turn_rad_s: float = Field(Base.turn_rad_s, ge=0.05, le=2)

    @model_validator(mode="after")
    def _sound(self) -> Self:
        if self.driver == "ros" and (not self.address or self.address[0] == "/"):
            raise ValueError("give rosbridge's address on the network")
        if any(a + 0.1 > b for a, b in zip(self.area_min, self.area_max, strict=True)):
            raise ValueError("area_min must be at least 0.1 less than area_max on both axes")
        return self

    def described(self) -> Base:
        area = tuple(self.area_min), tuple(self.area_max)
        return Base(self.radius_m, self.height_m, *area, self.speed_m_s, self.turn_rad_s)


class CameraSettings(ClosedForm):
    on: Literal["stand", "hand"] = "stand"
    serial: str = ""
    width: int = Field(640, ge=320, le=1920)
    height: int = Field(480, ge=240, le=1080)
    fps: int = Field(30, ge=5, le=90)
    board: Annotated[str, AfterValidator(_board)] = boards.DEFAULT
    emulator: _Address = ""

    @model_validator(mode="after")
    def _local(self) -> Self:
        if self.emulator and not re.fullmatch(r"127(\.\d+){3}:\d+", self.emulator):
            raise ValueError("emulator must be an address on loopback, with its port")
        return self


class PinSettings(ClosedForm):
    driver: Literal["none", "gpio", "pedal", "modbus", "arm"] = "none"
    address: _Address = ""
    device_id: int = Field(1, ge=1, le=247)
    baud: int = Field(115200, ge=1200, le=2_000_000)

    @model_validator(mode="after")
    def _addressed(self) -> Self:
        if self.driver in ("gpio", "pedal", "modbus") and not self.address:
            raise ValueError(f"the driver {self.driver} needs an address")
        return self


class ButtonSettings(PinSettings):
    teach: _Line = 0
    run: _Line = 1
    hold_s: float = Field(2.0, ge=0.5, le=10)

    @model_validator(mode="after")
    def _two(self) -> Self:
        if self.teach == self.run:
            raise ValueError("teach and run must be different inputs")
        return self


class LampSettings(PinSettings):
    line: _Line = 0


class GuardSettings(ClosedForm):
    workspace_min: Position = Field(default_factory=lambda: list(Limits.workspace_min))
    workspace_max: Position = Field(default_factory=lambda: list(Limits.workspace_max))
    joint_speed: float = Field(Limits.joint_speed, ge=0.05, le=1)
    tool_speed_m_s: float = Field(Limits.tool_speed_m_s, ge=0.02, le=2)
    step_m: float = Field(Limits.step_m, ge=0.001, le=0.02)
    state_age_s: float = Field(Limits.state_age_s, ge=0.03, le=1)
    frame_age_s: float = Field(Limits.frame_age_s, ge=0.2, le=3)
    tracking_rad: float = Field(Limits.tracking_rad, ge=0.005, le=0.3)
    margin_m: float = Field(Limits.margin_m, ge=0.01, le=0.15)
    force_n: float = Field(Limits.force_n, ge=5, le=250)

    @model_validator(mode="after")
    def _a_box(self) -> Self:
        if any(a >= b for a, b in zip(self.workspace_min, self.workspace_max, strict=True)):
            raise ValueError("workspace_min must be less than workspace_max on every axis")
        return self


class PlannerSettings(ClosedForm):
    method: Literal["default", "published"] = "default"
    expert_templates: Literal["default", "published", "off"] = "default"
    crowd: Literal["default", "published"] = "default"
    deadline_s: float = Field(Search.deadline_s, ge=0, le=3600)
    threads: int = Field(Search.threads, ge=0, le=64)
    motion: Literal["dmp", "gmm"] = "dmp"
    sweep: Literal["planned", "nearest", "wipe"] = "planned"
    strokes: int = Field(Search.strokes, ge=1, le=8)
    hover_m: float = Field(Search.hover_m, ge=-0.005, le=0.01)
    relation: Literal["default", "published"] = "default"
    metric: Literal[
        "lmnn",
        "chi2-lmnn",
        "gb-lmnn",
        "euclidean",
        "chi2",
        "bhattacharyya",
        "correlation",
        "kl",
        "js",
    ] = "lmnn"
    backup: Literal["max", "bellman"] = "max"
    selection: Literal["boltzmann", "epsilon-greedy"] = "boltzmann"
    epsilon: float = Field(Search.epsilon, ge=0, le=1)
    template_ratio: float = Field(Search.template_ratio, ge=0.01, le=1)
    no_op: bool = Search.no_op
    affordability: bool = Search.affordability
    lazy: bool = Search.lazy
    iterations: int = Field(Search.iterations, ge=1, le=10_000_000)
    bandwidth: float = Field(Search.bandwidth, ge=0.002, le=0.5)
    compactness: float = Field(Search.compactness, ge=0.002, le=0.5)
    vote_samples: int = Field(Search.vote_samples, ge=1, le=100)
    action_cost: float = Field(Search.action_cost, ge=0, le=10)


class RuleSettings(ClosedForm):
    method: Literal["v-min", "rex-d"] = "v-min"
    explore: bool = Rules.explore
    avoid_dead_ends: bool = Rules.avoid_dead_ends
    steps: int = Field(Rules.steps, ge=1, le=10_000)
    beat_s: float = Field(Rules.beat_s, ge=0.5, le=600)
    engine: str = Field("", pattern=r"^[A-Za-z0-9_.\[\]-]{0,60}$")


class TasteSettings(ClosedForm):
    person: Name = "me"
    method: Literal["default", "published"] = "default"
    in_sorting: bool = True
    taxonomies: list[Name] = Field(default_factory=list, max_length=8)
    wordnet: Name = "/usr/share/wordnet"
    model: Name = "Xenova/all-MiniLM-L6-v2"
    download: bool = True


class ServeSettings(ClosedForm):
    console: str = ""
    watch: bool = False
    still_s: float = Field(2.0, ge=0.5, le=600)


class FleetSettings(ClosedForm):
    url: str = Field("", repr=False)
    images: bool = False
    timeout_s: float = Field(30.0, ge=1, le=3600)


class DiskSettings(ClosedForm):
    budget_mb: int = Field(20_000, ge=50)
    reserve_mb: int = Field(200, ge=0)


class Settings(ClosedForm):
    version: Literal[1] = 1
    speed: float = Field(0.5, ge=0.05, le=1)
    first_run_speed: float = Field(0.2, ge=0.05, le=1)
    move_unknown: bool = False
    turn_s: float = Field(Options.turn_s, ge=1, le=3600)
    arm: ArmSettings = _section(ArmSettings)
    gripper: GripperSettings = _section(GripperSettings)
    base: BaseSettings = _section(BaseSettings)
    camera: CameraSettings = _section(CameraSettings)
    buttons: ButtonSettings = _section(ButtonSettings)
    lamp: LampSettings = _section(LampSettings)
    guard: GuardSettings = _section(GuardSettings)
    planner: PlannerSettings = _section(PlannerSettings)
    rules: RuleSettings = _section(RuleSettings)
    taste: TasteSettings = _section(TasteSettings)
    whereabouts: WhereSettings = _section(WhereSettings)
    places: dict[Name, PlaceSettings] = Field(default_factory=dict)
    serve: ServeSettings = _section(ServeSettings)
    fleet: FleetSettings = _section(FleetSettings)
    disk: DiskSettings = _section(DiskSettings)
    twin: TwinSettings = _section(TwinSettings)
    _template_file: Path | None = PrivateAttr(None)

    def options(self, seed: int | None) -> Options:
        search = Search(**self.planner.model_dump())
        options = Options(seed or 0, self.speed, move_unknown=self.move_unknown, search=search)
        options = replace(options, template_file=self._template_file)
        rules = Rules(**self.rules.model_dump())
        return replace(options, rules=rules, still_s=self.serve.still_s, turn_s=self.turn_s)

    @property
    def is_twin(self) -> bool:
        return self.arm.driver == "twin"

    @property
    def gripper_model(self) -> str:
        return self.gripper.model or ("xarm" if self.arm.driver == "xarm" else "2f85")

    @model_validator(mode="after")
    def _together(self) -> Self:
        driver, lamp, buttons = self.arm.driver, self.lamp, self.buttons
        if self.gripper_model == "xarm" and driver not in ("xarm", "twin"):
            raise ValueError("the xArm gripper needs an xArm; choose another gripper.model")
        if not self.is_twin and self.gripper_model != "xarm" and not self.gripper.address:
            raise ValueError("give the Robotiq's serial port or gateway in gripper.address")
        if "arm" in (buttons.driver, lamp.driver) and driver not in ("ur", "xarm"):
            raise ValueError('buttons and lamp can have driver = "arm" only with a UR or an xArm')
        if lamp.driver == "pedal":
            raise ValueError("a pedal has no lamp; choose another lamp.driver")
        inputs, outputs = (18, 8) if driver == "ur" else (16, 16)
        if buttons.driver == "arm" and max(buttons.teach, buttons.run) >= inputs:
            raise ValueError(f"the arm's inputs, for the buttons, are 0 to {inputs - 1}")
        if lamp.driver == "arm" and lamp.line >= outputs:
            raise ValueError(f"the arm's outputs, for the lamp, are 0 to {outputs - 1}")
        ports = [p.address for p in (buttons, lamp) if p.driver == "modbus"]
        if self.gripper.address.startswith("/") and self.gripper.address in ports:
            raise ValueError("the gripper needs a serial port of its own")
        if self.base.driver != "none" and (self.base.driver == "twin") != self.is_twin:
            raise ValueError("the arm and the base must both be the twin's, or neither")
        moving = self.camera.on == "hand", self.base.driver != "none"
        check_places(self.places, self.whereabouts.workplace, *moving)
        if self.is_twin and self.guard.frame_age_s < 0.35:
            raise ValueError("the twin's camera needs a guard.frame_age_s of at least 0.35")
        return self


def read_settings(home: Path) -> Settings:
    path = home / "settings.toml"
    settings = parse(Settings, read_toml(path) if path.exists() else {}, path)
    settings._template_file = home / "templates.toml"
    if settings.arm.model.lower().endswith((".urdf", ".json")):
        settings.arm.model = str(home / Path(settings.arm.model).expanduser())
    return settings
