"""Where a run's looks go, and whence it learns where to look."""

from collections.abc import Sequence
from typing import Protocol

from pyctrl.world.scene import Scene, SceneObject


class Journal(Protocol):
    def note(self, place: str, scene: Scene, known: Sequence[SceneObject]) -> None:
        """Returns at once. `known` are the skill's objects."""

    def write(self) -> None:
        """May wait for a disk, so it is only for when the arm rests; as is `likeliest`."""

    def likeliest(self, thing: SceneObject, places: Sequence[str]) -> list[str]: ...


class Forgetful:
    def note(self, place: str, scene: Scene, known: Sequence[SceneObject]) -> None:
        pass

    def write(self) -> None:
        pass

    def likeliest(self, thing: SceneObject, places: Sequence[str]) -> list[str]:
        return list(places)
