"""Why a move cannot be made, in words."""

from pyctrl._core import Check, Verdict

_CAUSES = {
    Verdict.unmet: "does not stand as shown against {}, and no move that was found would mend that",
    Verdict.fixed: "is not in its place, and is marked fixed",
    Verdict.covered: "cannot be moved while {} lies on it",
    Verdict.penetration: "cannot go to its place, which is taken by {}",
    Verdict.unsupported: "would have nothing to stand on at its place",
    Verdict.too_wide: "offers the gripper no grasp: it is too wide or too flat",
    Verdict.pick_out_of_reach: "is out of the arm's reach",
    Verdict.pick_blocked: "cannot be grasped without touching {}",
    Verdict.place_out_of_reach: "has its place out of the arm's reach",
    Verdict.place_blocked: "cannot be put down without touching {}",
    Verdict.no_path: "cannot be carried to its place on any free path",
}


def absent(id: str) -> str:
    """A reason, or the end of one after a colon. A run then looks for the thing."""
    return f"{id} is not in the scene."


def misses(reason: str, id: str) -> bool:
    return reason == absent(id) or reason.endswith(f": {absent(id)}")


def blocked(id: str, check: Check, ids: list[str], strangers: set[str]) -> str:
    blockers = [ids[i] if i else "the table" for i in check.blockers]
    blockers += ["something that is no known object"] * check.by_points
    text = f"{id} {_CAUSES[check.verdict].format(' and '.join(blockers) or 'the table')}."
    if unknown := [name for name in blockers if name in strangers]:
        text += (
            f" The skill never saw {' and '.join(unknown)}: take it away, "
            "or set move_unknown = true in the settings."
        )
    return text
