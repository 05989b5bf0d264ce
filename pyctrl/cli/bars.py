"""Progress on standard error: bars on a terminal, and otherwise a line for each activity."""

import sys

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TaskID, TextColumn


class Bars:
    def __init__(self) -> None:
        columns = TextColumn("{task.description}", markup=False), BarColumn(), MofNCompleteColumn()
        self._bars = Progress(
            *columns, console=Console(stderr=True), transient=True, redirect_stdout=False
        )
        self._activity = ""
        self._task: TaskID | None = None

    def __call__(self, activity: str, done: int, total: int | None) -> None:
        is_new, self._activity = activity != self._activity, activity
        if not sys.stderr.isatty():
            if is_new:
                print(f"{activity}...", file=sys.stderr)
            return
        if is_new or self._task is None:
            if self._task is not None:
                self._bars.remove_task(self._task)
            self._bars.start()
            self._task = self._bars.add_task(activity, total=total)
        self._bars.update(self._task, completed=done, total=total)

    def close(self) -> None:
        if self._task is not None:
            self._bars.stop()
            self._bars.remove_task(self._task)
            self._task = None
