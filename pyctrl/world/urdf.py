"""An arm's joints and collision shapes from its URDF."""

from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np
from scipy.spatial.transform import Rotation

from pyctrl.world import covers, meshes
from pyctrl.world.errors import BadInput
from pyctrl.world.files import read_text
from pyctrl.world.forms import Json
from pyctrl.world.geometry import Array, apply, pose, rounded
from pyctrl.world.robot import ROBOT

_FLANGES = ("tool0", "link_eef", "flange")
_ACCELERATION = 8.0  # A URDF gives none.
_MAX_LINK_M = 3.0


def _numbers(element: Element | None, name: str, default: str) -> Array:
    text = default if element is None else element.get(name, default)
    values = np.array(text.split(), float)
    if not np.isfinite(values).all() or len(values) != (len(default.split()) or len(values) or 1):
        raise ValueError(f"{name}={text!r:.60} is not the numbers that it should be")
    return values


def _origin(element: Element) -> Array:
    xyz, rpy = (_numbers(element.find("origin"), name, "0 0 0") for name in ("xyz", "rpy"))
    return pose(xyz, Rotation.from_euler("xyz", rpy).as_matrix())


def _link(joint: Element, end: str) -> str:
    named = joint.find(end)
    if named is None or not named.get("link"):
        raise ValueError(f"the joint {joint.get('name')!r} names no {end} link")
    return named.get("link", "")


def _mesh_path(name: str, urdf: Path) -> Path:
    """A package is looked for among the folders above the file."""
    if not name.startswith("package://"):
        return urdf.parent / name.removeprefix("file://")
    whole = Path(name.removeprefix("package://"))
    tails = whole, Path(*whole.parts[1:])
    found = (folder / tail for folder in urdf.absolute().parents for tail in tails)
    return next((path for path in found if path.is_file()), urdf.parent / whole)


def _shape(collision: Element, urdf: Path) -> Array:
    shape = collision.find("geometry/*")
    if shape is None or shape.tag not in ("mesh", "box", "cylinder", "sphere"):
        raise ValueError("a collision shape must be a mesh, box, cylinder or sphere")
    if shape.tag == "mesh":
        triangles = meshes.read_mesh(_mesh_path(shape.get("filename", ""), urdf))
        triangles = triangles * _numbers(shape, "scale", "1 1 1")
    else:
        names = {"box": ["size"], "cylinder": ["radius", "length"], "sphere": ["radius"]}
        default = "0 0 0" if shape.tag == "box" else "0"
        sizes = np.concatenate([_numbers(shape, name, default) for name in names[shape.tag]])
        if not 1e-4 <= sizes.min() <= sizes.max() <= 1e4:
            raise ValueError(f"a {shape.tag} needs positive sizes, in metres")
        make = {"box": lambda *s: meshes.box(np.array(s)), "cylinder": meshes.cylinder}
        triangles = make.get(shape.tag, meshes.ball)(*sizes)
    return apply(_origin(collision), triangles.reshape(-1, 3)).reshape(-1, 3, 3)


class Tree:
    def __init__(self, root: Element, path: Path) -> None:
        self._path = path
        self.links = {link.get("name", ""): link for link in root.findall("link")}
        self._above = {_link(joint, "child"): joint for joint in root.findall("joint")}

    def chain(self, link: str) -> list[Element]:
        joints: list[Element] = []
        while link in self._above:
            if self._above[link] in joints:
                raise ValueError("its joints form a loop")
            joints.insert(0, self._above[link])
            link = _link(joints[0], "parent")
        return joints

    def flange(self) -> str:
        """A link with a usual name, or else the last before the arm branches into fingers."""
        for name in _FLANGES:
            if name in self.links:
                return name

        def moving(link: str) -> list[Element]:
            return [joint for joint in self.chain(link) if joint.get("type") != "fixed"]

        ends = [moving(link) for link in self.links]
        longest = [joints for joints in ends if len(joints) == max(map(len, ends))]
        shared = [row[0] for row in zip(*longest, strict=True) if len(set(row)) == 1]
        if not shared:
            raise ValueError("it has no single chain of moving joints")
        link = _link(shared[-1], "child")
        below = [c for c, joint in self._above.items() if _link(joint, "parent") == link]
        return below[0] if len(below) == 1 and moving(below[0]) == shared else link

    def triangles(self, link: str, flange: str) -> list[Array]:
        """Of a link and all that is fixed to it, up to the flange, where the gripper begins."""
        own = self.links[link].findall("collision") if link in self.links else []
        parts = [_shape(collision, self._path) for collision in own]
        for child, joint in self._above.items():
            if link != flange and joint.get("type") == "fixed" and _link(joint, "parent") == link:
                for part in self.triangles(child, flange):
                    parts.append(apply(_origin(joint), part.reshape(-1, 3)).reshape(-1, 3, 3))
        return parts

    def spheres(self, link: str, flange: str) -> list[list[float]]:
        parts = self.triangles(link, flange)
        if parts and np.abs(np.vstack(parts)).max() > _MAX_LINK_M:
            raise ValueError(
                f"the link {link!r} is over {_MAX_LINK_M:g} m long; scale it to metres"
            )
        return rounded(covers.spheres(np.vstack(parts)), 4) if parts else []


def _joint(joint: Element, T_parent_joint: Array) -> Json:
    kind, limit = joint.get("type"), joint.find("limit")
    if kind not in ("revolute", "continuous", "prismatic") or joint.find("mimic") is not None:
        raise ValueError(f"the joint {joint.get('name')!r} must turn or slide by itself")
    axis = _numbers(joint.find("axis"), "xyz", "1 0 0")
    lower, upper, speed = (
        float(_numbers(limit, n, "0")[0]) for n in ("lower", "upper", "velocity")
    )
    if kind == "continuous":
        lower, upper, speed = -2 * np.pi, 2 * np.pi, speed or 1.0
    if lower >= upper or speed < 0.01 or not axis.any():
        raise ValueError(f"the joint {joint.get('name')!r} needs an axis, limits and a velocity")
    return {
        "T_parent_joint": rounded(T_parent_joint, 9),
        "axis": rounded(axis / np.linalg.norm(axis), 9),
        "sliding": kind == "prismatic",
        "lower": lower,
        "upper": upper,
        "max_speed": speed,
        "max_acceleration": _ACCELERATION,
    }


def _describe(root: Element, path: Path, flange: str) -> Json:
    if root.tag != "robot" or any("xacro}" in element.tag for element in root.iter()):
        raise ValueError("it is not a plain URDF; expand a xacro file with `xacro` first")
    tree = Tree(root, path)
    if not tree.links or (flange := flange or tree.flange()) not in tree.links:
        raise ValueError(f"it has no link {flange!r}")
    chain, joints, T = tree.chain(flange), [], np.eye(4)
    if not 1 <= sum(joint.get("type") != "fixed" for joint in chain) <= 12:
        raise ValueError(f"1 to 12 moving joints must lead to {flange!r}")
    for joint in chain:
        T = T @ _origin(joint)
        if joint.get("type") != "fixed":
            joints.append(
                _joint(joint, T) | {"spheres": tree.spheres(_link(joint, "child"), flange)}
            )
            T = np.eye(4)
    if sum(bool(joint["spheres"]) for joint in joints) < len(joints) / 2:
        raise ValueError("most links have no <collision> shape, so nothing could be kept clear")
    return {
        "format": ROBOT,
        "name": root.get("name") or path.stem,
        "base_spheres": tree.spheres(_link(chain[0], "parent"), flange),
        "joints": joints,
        "T_last_flange": rounded(T, 9),
    }


def read(path: Path, flange: str = "") -> Json:
    """A description that still lacks its gripper and its home."""
    text = read_text(path).lstrip()
    try:
        if "<!ENTITY" in text:
            raise ValueError("it declares entities, which are not read")
        return _describe(ElementTree.fromstring(text), path, flange)
    except (ElementTree.ParseError, ValueError, RecursionError) as error:
        raise BadInput(f"{path} cannot describe an arm: {error}. Correct it.") from error
