"""Carries one skill to another robot, in a file."""

import hashlib
import os
import re
from pathlib import Path

from pyctrl.app.home import write_whole
from pyctrl.learning.explain import summary
from pyctrl.learning.skill import Skill
from pyctrl.planning.doubts import unprinted
from pyctrl.store import parcel, records, uids
from pyctrl.store.parcel import Parcel
from pyctrl.store.record_forms import check_name
from pyctrl.store.store import Store
from pyctrl.world.errors import BadInput
from pyctrl.world.forms import Json
from pyctrl.world.identity import told_by_print


def file_name(skill: str) -> str:
    """It is safe in any folder and any shell, and no other skill has it."""
    stem = re.sub(r"\W+", "-", skill).strip("-")[:40] or "skill"
    digest = "" if stem == skill else "-" + hashlib.sha256(skill.encode()).hexdigest()[:8]
    return f"{stem}{digest}.skill.json"


def _write(path: Path, data: bytes) -> None:
    try:
        if path.exists() and not (
            path.is_file() and (not path.stat().st_size or parcel.is_parcel(path))
        ):
            raise BadInput(f"{path} is there already, and is no skill file. Give another name.")
        write_whole(Path(os.path.realpath(path)), data)
    except OSError as error:
        raise BadInput(f"Cannot write {path}: {error.strerror}. Give another file.") from error


def _left_out(skill: Skill, name: str, bare: Parcel) -> list[str]:
    """What is lost without the pictures. A skill that would be lost with them is refused."""
    things = (o for record in bare.demonstrations for o in record["demonstration"]["objects"])
    needed = any(o.get("appearance", {}).get("needs_face") for o in things)
    if told_by_print(skill.objects) or (needed and not unprinted(skill)):
        raise BadInput(
            f"{name!r} goes by what is printed on its objects, which is kept as small pictures "
            "from the camera. Add --images to let those into the file."
        )
    fronts = [o.id for o in skill.objects if o.face and o.symmetry == 1]
    note = f"Without --images, the print on {', '.join(fronts[:6])} may end up facing any way."
    return [note] if fronts else []


def export(store: Store, name: str, out: Path | None, *, images: bool = False) -> Json:
    """`out` is a file, or a folder for one. The robot's runs stay at home."""
    check_name(name)
    skill = store.skill(name)
    own = Parcel(
        name, [r for r in records.read(store, name, pictures=images) if r["kind"] != "run"]
    )
    notes = [*filter(None, [unprinted(skill)]), *([] if images else _left_out(skill, name, own))]
    path = out if out and not os.path.isdir(out) else (out or Path()) / file_name(name)
    _write(path, data := parcel.packed(own))
    return {
        "skill": name,
        "file": str(path),
        "format": parcel.FORMAT,
        "bytes": len(data),
        "demonstrations": len(own.demonstrations),
        "images": images,
        "notes": notes,
    }


def _is_anothers(store: Store, name: str, brought: Parcel) -> bool:
    """Whether the name is that of a skill with none of these demonstrations."""
    ours = {lesson.uid for lesson in store.lessons(name)}
    theirs = (str(record.get("uid")) for record in brought.demonstrations)
    copied = name != brought.name
    return bool(ours) and ours.isdisjoint(uids.digest(u, name) if copied else u for u in theirs)


def import_(store: Store, path: Path, name: str | None = None) -> Json:
    """A later file of a skill that is here already adds what is new in it."""
    brought = parcel.read(path)
    check_name(name := brought.name if name is None else name)
    if _is_anothers(store, name, brought):
        raise BadInput(
            f"This robot has another skill called {name!r}. Import the file under a new name "
            "with --as NAME, or first delete that skill with `pyctrl forget`."
        )
    is_new = name not in store.names()
    added = records.take_in(store, name, brought.records, path, was=brought.name)
    skill = store.skill(name)
    return {
        "skill": name,
        "status": "new" if is_new else "updated" if added else "unchanged",
        "added": dict(added),
        "demonstrations": len(store.lessons(name)),
        "kind": skill.kind,
        "summary": summary(skill),
        "notes": [*filter(None, [unprinted(skill)])],
    }
