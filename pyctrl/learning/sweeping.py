"""A sweeping skill: its tool, its outlet, and the rules for what a stroke does (Martínez 3.3.3)."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from pyctrl.learning.skill import SWEEPING, Showing, Skill
from pyctrl.world.errors import BadInput
from pyctrl.world.geometry import inverse
from pyctrl.world.outlets import MARK, sort_of
from pyctrl.world.scene import Demonstration, SceneObject
from pyctrl.world.sweeps import sweep_in
from pyctrl.world.symbols import Transition

STROKES = "pyctrl.strokes/1"  # The symbols in which they are stored.
CLEAN, GROUP = "clean", "group"
SIZES = "small", "medium", "big"
SIZE_LIMITS = 4, 10  # The most bits in a small load, and in a medium one.
_DIRT, _LEFT = "load", ("dirt", "way")
_FIRST_GUESS = dict(zip(SIZES, (0.15, 0.3, 0.6), strict=True))
_WEIGHT = 3.0  # A wider rule counts for as much as so many strokes.
_RECENT = 400  # So that the rules follow a new tool, grip or table.


class Context(NamedTuple):
    action: str
    size: str
    scattered: bool  # Some of the load is near an end of the tool.
    bent: bool

    def transition(self, left: bool) -> Transition:
        """`left`: dirt stayed behind on the way."""
        facts = "dirt", self.size, *["scattered"] * self.scattered, *["bent"] * self.bent
        after = {("clean" if self.action == CLEAN else "dirt", _DIRT), *[_LEFT] * left}
        state = frozenset((fact, _DIRT) for fact in facts)
        return Transition((_DIRT, _LEFT[1]), state, (self.action, _DIRT), frozenset(after))

    @staticmethod
    def of(transition: Transition) -> "Context | None":
        facts, action = {atom[0] for atom in transition.state}, transition.action
        size = next((size for size in SIZES if size in facts), None)
        if not (size and action and action[0] in (CLEAN, GROUP)):
            return None
        return Context(action[0], size, "scattered" in facts, "bent" in facts)

    def words(self) -> str:
        load = f"{self.size}{', scattered' * self.scattered} load"
        return f"to {self.action} a {load} on a {'bent' if self.bent else 'straight'} way"


class Rules:
    """For each context, the chance that dirt stays behind. A rare one leans on those like it."""

    def __init__(self, transitions: Iterable[Transition]) -> None:
        strokes = [(c, _LEFT in t.next) for t in transitions if (c := Context.of(t))][-_RECENT:]
        self.tried = Counter(context for context, _ in strokes)
        self.spilled = Counter(context for context, left in strokes if left)

    def spill(self, context: Context) -> float:
        chance = _FIRST_GUESS[context.size]
        for shared in (slice(1, 2), slice(1, 4), slice(4)):
            alike = [other for other in self.tried if other[shared] == context[shared]]
            spilled, tried = (sum(n[c] for c in alike) for n in (self.spilled, self.tried))
            chance = (spilled + _WEIGHT * chance) / (tried + _WEIGHT)
        return chance


def sweeping(demonstrations: Sequence[Demonstration], kind: str | None) -> Skill | None:
    """Its objects are the tool and the outlet, of the last demonstration that shows sweeping."""
    if kind not in (None, SWEEPING):
        return None
    found = [(shown, sweep) for shown in demonstrations if (sweep := sweep_in(shown))]
    if kind and not found:
        raise BadInput(
            "No demonstration shows sweeping. Film a tool that pushes loose bits into a dustpan, "
            "into a bin below the table's edge or onto a mark, and is put back. "
            "Or give --kind auto."
        )
    if not found or (not kind and 2 * len(found) < len(demonstrations)):
        return None
    (shown, sweep), others = found[-1], len(demonstrations) - len(found)
    T_table_base = inverse(shown.start.T_base_table)
    tool, outlet = (o.transformed(T_table_base) for o in (sweep.tool, sweep.outlet))
    notes = [f"No sweeping shows in {others} of the demonstrations, which are left out."]
    return Skill(
        (tool, outlet),
        moved=(tool.id,),
        examples=({tool.id: tool, outlet.id: outlet},),
        relations=(),
        notes=tuple(notes * bool(others)),
        showings=(Showing({}, []),),
        kind=SWEEPING,
        kind_given=bool(kind),
    )


def _where(outlet: SceneObject) -> str:
    sort = sort_of(outlet, 0.0)
    return f"onto {outlet.id}" if sort == MARK else f"into the {sort} {outlet.id}"


def summary(skill: Skill) -> str:
    tool, outlet = skill.objects
    return f"sweep the dirt {_where(outlet)} with {tool.id}, and put that back"


def details(skill: Skill) -> list[str]:
    rules, tool = Rules(skill.experience.transitions), skill.objects[0]
    lines = [f"{tool.id} sweeps a lane {200 * tool.stance.half_m.max():.0f} cm wide"]
    lines += [
        f"a stroke {context.words()} leaves some behind {rules.spill(context):.0%} of the time; "
        f"it did in {rules.spilled[context]} of {count}"
        for context, count in sorted(rules.tried.items())
    ]
    return lines + ["what a stroke leaves behind is learned in each run"] * (not rules.tried)
