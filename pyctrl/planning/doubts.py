"""Says which objects could as well have been taken for others."""

from pyctrl.learning.skill import Skill
from pyctrl.world.identity import look_alike, recognise, turn_by_looks, unlikeness
from pyctrl.world.scene import Scene

_LEAD = 0.05  # By which the chosen reading must beat any exchange, as an unlikeness.


def unprinted(skill: Skill) -> str | None:
    """Why a skill that came from another robot cannot be done without its pictures."""
    things = (o for group in (skill.objects, *map(dict.values, skill.examples)) for o in group)
    if ids := sorted({o.id for o in things if o.lacks_face}):
        return (
            f"The skill goes by what is printed on {', '.join(ids[:6])}, and the pictures of that "
            "stayed on the robot that was taught. Export or sync there with --images."
        )
    return None


def doubts(skill: Skill, scene: Scene) -> tuple[str, ...]:
    """Things that look alike in the demonstrations too may swap, so there is nothing to doubt."""
    known = [o for o in skill.objects if o.appearance]
    seen = [o for o in scene.things if o.appearance and not o.is_obstacle]
    roles = recognise(known, seen)
    used = {*skill.moved, *(r.reference for r in skill.steps or skill.relations)}
    found = []
    for thing in (o for o in known if o.id in roles and o.id in used):
        actor = scene[roles[thing.id]]
        cost = unlikeness(thing, actor)
        modelled = thing.part_of or thing.shape.open_side >= 0
        if thing.symmetry == 1 and not modelled and turn_by_looks(actor, thing) is None:
            found.append(f"{actor.id} is uncertain: its front does not show, and may face any way.")
        for other in (o for o in known if o is not thing and o.is_mark == thing.is_mark):
            lead = unlikeness(other, actor) - cost
            if other.id in roles and lead < 1:
                second = scene[roles[other.id]]
                lead += unlikeness(thing, second) - unlikeness(other, second)
            if lead < _LEAD and not look_alike(thing, other):
                found.append(
                    f"{actor.id} is uncertain: taken for {thing.id}, it may be {other.id}."
                )
        for spare in (o for o in seen if o.id not in roles.values() and not o.fixed):
            if unlikeness(thing, spare) - cost < _LEAD and not look_alike(actor, spare):
                found.append(
                    f"{actor.id} is uncertain: taken for {thing.id}, as {spare.id} may be."
                )
    return tuple(found)
