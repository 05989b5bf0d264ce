"""Pictures of what was seen, what is planned and what was learned."""

import cv2
import numpy as np

from pyctrl.app.crowd_pictures import of_crowd
from pyctrl.app.drawing import INK, WHITE, Canvas, Rgb, colour, with_caption, write
from pyctrl.app.relation_pictures import of_relation
from pyctrl.learning.actions import Action
from pyctrl.learning.crowd.frames import CROWD
from pyctrl.learning.explain import summary
from pyctrl.learning.skill import SWEEPING, Skill
from pyctrl.learning.sweeping import CLEAN, GROUP
from pyctrl.learning.trips import frame_on
from pyctrl.perception.see import Sight
from pyctrl.planning.sweeping.planner import PUT_BACK
from pyctrl.world import paths
from pyctrl.world.frame import Frame
from pyctrl.world.geometry import Array, apply, pose, yaw
from pyctrl.world.outlets import Outlet, sort_of
from pyctrl.world.scene import Demonstration, Move, Plan, Scene, SceneObject

_MAX_WAYS = 3
_STOPPED = (200, 0, 0)
_LOW_M = 0.001


def paint(thing: SceneObject, index: int) -> Rgb:
    return (
        thing.appearance.rgb
        if thing.appearance
        else (170, 170, 175)
        if thing.fixed
        else colour(index)
    )


def _over(frame: Frame, T_base_camera: Array | None) -> Canvas:
    return Canvas(frame.color, frame.camera, np.eye(4) if T_base_camera is None else T_base_camera)


def _level(xy: Array, scene: Scene) -> Array:
    return np.c_[xy, np.full(len(xy), scene.table.stance.top_m)]


def _dirt(canvas: Canvas, scene: Scene) -> None:
    for patch in scene.dirt:
        canvas.line(_level(patch.outline(), scene), INK, closed=True)
        canvas.dots(_level(patch.bits, scene), INK)


def _stroke(canvas: Canvas, scene: Scene, move: Move, step: int) -> None:
    """The lane that the tool's two ends draw, without its way through the air."""
    path, tool = np.array([T for _, T in move.path]), scene[move.object]
    path = path[2:][path[2:, 2, 3] < path[2:, 2, 3].min() + _LOW_M]
    sides = np.diag(tool.shape.size_m) * (np.abs(tool.T_base_object[2, :3]) < 0.5) / 2
    along = sides[sides.sum(axis=1).argmax()]
    left, middle, right = (path[:, :2, 3] + n * path[:, :2, :3] @ along for n in (1, 0, -1))
    canvas.line(_level(np.r_[left, right[::-1]], scene), colour(step), closed=True, weight=2)
    canvas.label(_level(middle, scene)[step % 3 * len(middle) // 4], f"{step + 1}. {move.action}")


def of_sight(sight: Sight) -> Array:
    """Objects are tinted and boxed, obstacles are darkened, and the table is outlined."""
    scene = sight.scene
    canvas = _over(sight.frame, scene.T_base_camera)
    image, seen = canvas.image, sight.labels > 0
    tints = np.array([colour(i) for i in range(256)])
    image[seen] = 0.65 * image[seen] + 0.35 * tints[sight.labels[seen]]
    image[sight.obstacles] //= 3
    if (outline := scene.table.outline) is not None:
        canvas.line(
            np.c_[outline, np.full(len(outline), scene.table.stance.top_m)], WHITE, closed=True
        )
    for thing in scene.things:
        if thing.id.startswith("unmeasured"):
            canvas.wireframe(thing, WHITE)
    _dirt(canvas, scene)
    loose = [
        (i, o)
        for i, o in enumerate(scene.objects)
        if not o.fixed or sort_of(o, scene.table.stance.top_m)
    ]
    for index, thing in loose:
        canvas.wireframe(thing, colour(index))
    for _, thing in loose:
        canvas.label(thing.position, thing.id)
    return image


def _way(canvas: Canvas, thing: SceneObject, path: Array, rgb: Rgb) -> None:
    """Its centre's line, and the thing where it is tilted most, or else halfway."""
    tilts = paths.tilts_rad(path)
    canvas.line(path[:, :3, 3], INK, weight=4)
    canvas.line(path[:, :3, 3], rgb, weight=2)
    canvas.wireframe(thing.at(path[tilts.argmax() if tilts.max() > 0.3 else len(path) // 2]), rgb)


def _of_action(action: Action) -> Array:
    thing, template = action.object, action.templates[0]
    things = [*filter(None, [action.body or template.reference]), thing]
    path = np.concatenate([c.roll_out("dmp", c.start, c.goal) for c in template.courses])
    path = (thing.T_base_object if action.joint else frame_on(things[0], -np.pi / 2)) @ path
    things[-1] = thing = thing.at(path[0])
    canvas = Canvas.around([*things, *(thing.at(T) for T in path[::8])], 480, 400)
    canvas.solids([(o, paint(o, i)) for i, o in enumerate(things)])
    _way(canvas, thing, path, colour(0))
    canvas.wireframe(thing.at(path[-1]), colour(0), weight=2)
    if action.joint and action.joint.point is not None:
        ends = action.joint.point + np.outer((-0.6, 0.6), action.joint.axis) * max(
            thing.shape.size_m
        )
        canvas.line(apply(path[0], ends), INK, weight=2)
    write(canvas.image, f"The {action.kind} of {thing.id}", (10, 22))
    return canvas.image


def of_plan(plan: Plan, frame: Frame | None) -> Array:
    """On the camera's picture if there is one: an arrow and an outline for each move."""
    scene = plan.scene
    if frame:
        canvas = _over(frame, scene.T_base_camera)
    else:
        canvas = Canvas.around([*scene.things, *scene.after(plan.moves).things], 800, 600)
        canvas.solids([(o, paint(o, i)) for i, o in enumerate(scene.things)])
    _dirt(canvas, scene)
    for step, move in enumerate(plan.moves):
        if move.action in (CLEAN, GROUP):
            _stroke(canvas, scene, move, step)
        if move.action in (CLEAN, GROUP, PUT_BACK):
            continue
        start = scene.after(plan.moves[:step])[move.object]
        end = start.at(move.T_base_object)
        canvas.wireframe(end, colour(step), weight=2)
        if move.path:
            _way(canvas, start, np.array([T for _, T in move.path]), colour(step))
        else:
            canvas.arrow(start.position, end.position, colour(step))
        canvas.label(start.position, f"{step + 1}. {move.object}")
    for stop in plan.stops:
        path, thing = np.array([T for _, T in stop.move.path]), scene[stop.move.object]
        canvas.line(path[:, :3, 3], _STOPPED, weight=2)
        canvas.wireframe(thing.at(path[stop.index]), _STOPPED, weight=2)
    return with_caption(
        canvas.image, " ".join([plan.status.replace("_", " ") + ".", *plan.reasons])
    )


def _cropped(image: Array, width: int, height: int) -> Array:
    """To what is drawn on it."""
    ground = image[0, 0].tolist()
    x, y, w, h = cv2.boundingRect(255 - cv2.inRange(image, image[0, 0], image[0, 0]))
    scale = min(0.88 * width / max(w, 1), 0.88 * height / max(h, 1), 1)
    shift = width / 2 - scale * (x + w / 2), height / 2 - scale * (y + h / 2)
    warp = np.c_[scale * np.eye(2), shift]
    return cv2.warpAffine(image, warp, (width, height), borderValue=ground)


def of_demonstration(shown: Demonstration, facing_rad: float = 0.0) -> Array:
    """How it ends, and in outline where each object came from. By default, from the robot."""
    turn, moved = pose(rotation=yaw(-facing_rad)), {move.object for move in shown.moves}
    starts = {id: shown.start[id].transformed(turn) for id in moved}
    ends = enumerate(shown.start.after(shown.moves).things)
    things = [(o.transformed(turn), paint(o, i)) for i, o in ends if not o.is_obstacle]
    canvas = Canvas.around([*(o for o, _ in things), *starts.values()], 600, 600)
    for thing, rgb in things:
        if thing.id in moved:
            canvas.wireframe(starts[thing.id], rgb)
            canvas.line(np.array([starts[thing.id].position, thing.position]), rgb)
    canvas.solids(things)
    return _cropped(canvas.image, 400, 240)


def _of_sweeping(skill: Skill) -> Array:
    tool, goal = skill.objects
    canvas = Canvas.around(skill.objects, 640, 400)
    canvas.solids([(o, paint(o, i)) for i, o in enumerate(skill.objects)])
    if outlet := Outlet.of(goal, Scene((tool,)), tool.position[:2]):
        ends = outlet.placed(np.array([[-0.2, 0], [outlet.depth_m / 2, 0]]))
        canvas.arrow(np.r_[ends[0], 0], np.r_[ends[1], 0], colour(1))
    for thing in skill.objects:
        canvas.label(thing.position - (thing.stance.half_m.max(), 0, 0), thing.id)
    return with_caption(canvas.image, summary(skill))


def _of_end(skill: Skill, example: int, width: int, paints: dict[str, Rgb], title: str) -> Array:
    involved = {id for r in skill.relations if r.places for id in (r.object, r.reference)}
    things = [o for o in skill.examples[example].values() if o.id in involved or not involved]
    canvas = Canvas.around(things, width, 400)
    canvas.solids([(o, paints.get(o.id) or paint(o, len(paints))) for o in things])
    for thing in things:
        canvas.label(thing.position - (thing.stance.half_m.min(), 0, 0), thing.id)
    write(canvas.image, title, (10, 22))
    canvas.image[:, -1] = WHITE
    return canvas.image


def _ways(skill: Skill) -> list[list[int]]:
    """The examples of each, the commonest way first."""
    links = [r for r in skill.relations if r.places]
    ways: dict[tuple[int, ...], list[int]] = {}
    for i in range(len(skill.examples)):
        votes = tuple(next((n for n, v in enumerate(r.votes) if i in v), -1) for r in links)
        ways.setdefault(votes, []).append(i)
    return sorted(ways.values(), key=len, reverse=True)


def of_skill(skill: Skill) -> Array:
    """One end state for each way in which it was shown, seen from the robot."""
    if skill.kind == SWEEPING:
        return _of_sweeping(skill)
    if skill.analogy:
        return of_relation(skill.analogy)
    paints = {o.id: paint(o, i) for i, o in enumerate(skill.objects)}
    panels = [_of_action(action) for action in skill.actions if action.templates][:_MAX_WAYS]
    shown, total = [(skill, way[0], len(way)) for way in _ways(skill)], len(skill.examples)
    if crowd := skill.crowd:
        total = crowd.count
        if skill.others or len(skill.examples) >= CROWD:
            styles = zip((skill, *skill.others), crowd.styles, strict=True)
            shown = [(style, _ways(style)[0][0], len(rows)) for style, rows in styles]
    width = 640 if len(shown) == 1 else 480
    for style, example, count in shown[:_MAX_WAYS] if skill.moved or not panels else ():
        panels.append(_of_end(style, example, width, paints, f"{count} of {total} demonstrations"))
    panels += [of_crowd(skill, crowd, paints)] if crowd else []
    return with_caption(np.hstack(panels), summary(skill))
