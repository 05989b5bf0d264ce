"""Watch mode: waits until the table calls for a task, and nobody is at it."""

from collections.abc import Callable

from pyctrl.execution.cell import LiveCell, telling
from pyctrl.execution.eyes import Eyes
from pyctrl.execution.mover import Stuck
from pyctrl.execution.supervisor import fitted
from pyctrl.learning.skill import SWEEPING, Skill
from pyctrl.perception.sentry import has_changed
from pyctrl.planning.options import Options
from pyctrl.planning.planner import plan
from pyctrl.world.glimpse import Glimpse
from pyctrl.world.mobile import standing_at
from pyctrl.world.scene import Scene


class Watch:
    def __init__(
        self,
        cell: LiveCell,
        skill: Skill,
        options: Options,
        still_s: float,
        given: Scene | None = None,
    ) -> None:
        self._given = given
        self._cell, self._skill, self._still_s = cell, skill, still_s
        self._options, self._zone = fitted(options, cell.setup), cell.setup.zone
        self._judged: Glimpse | None = None

    def leave_as_it_is(self) -> None:
        """After a run, done or not, nothing is tried again until someone changes the table."""
        self._judged = self._cell.glimpse()

    def _why_not(self) -> str:
        try:
            known = self._skill.assemblies, self._given, self._skill.kind == SWEEPING
            eyes = Eyes(self._cell, *known)
            eyes.on_look = telling(self._cell, self._skill.objects)
            scene = eyes.look(patience_s=0)
        except Stuck as stuck:
            return str(stuck)
        now = plan(
            self._skill,
            scene,
            standing_at(self._cell.robot, self._cell.posture()[0]),
            self._options,
        )
        if now.status == "complete" or now.question:
            return ""
        return " ".join(now.reasons) or "The task stands done."

    def wait(self, tell: Callable[[str], None]) -> None:
        """Returns when the whole task can be done, or asked about. A stop or a fault raises."""
        anchor = self._cell.glimpse()
        while True:
            self._cell.posture()
            now = self._cell.glimpse()
            if has_changed(anchor, now, self._zone):
                anchor, self._judged = now, None
                tell("Someone is at the table.")
            elif self._judged and has_changed(self._judged, now, self._zone):
                self._judged = None
            elif self._judged is None and now.time_s - anchor.time_s >= self._still_s:
                if why_not := self._why_not():
                    self._judged = now
                    tell(why_not)
                    self._cell.journal.write()
                elif not has_changed(anchor, self._cell.glimpse(), self._zone):
                    return
