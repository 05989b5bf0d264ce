"""Installs the committed project from a wheel, an sdist and a git URL, and runs its demo."""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from pyctrl.world.forms import Json

REPOSITORY = Path(__file__).resolve().parents[1]


def _run(folder: Path, *command: object) -> str:
    env = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    words = [str(word) for word in command]
    return subprocess.check_output(words, cwd=folder, env=env, text=True)


def _demo_from(source: object, folder: Path) -> bool:
    folder.mkdir()
    try:
        _run(folder, sys.executable, "-m", "venv", "venv")
        _run(folder, folder / "venv/bin/pip", "install", "--quiet", source)
        printed = _run(folder, folder / "venv/bin/pyctrl", "demo", "--json", "--home", "home")
    except subprocess.CalledProcessError:
        return False
    return json.loads(printed)["success"]


def measure(quick: bool, seed: int) -> Json:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        _run(folder, "git", "clone", "--quiet", REPOSITORY, "clone")
        _run(folder, sys.executable, "-m", "build", "--outdir", "dist", "clone")
        sources: dict[str, object] = {"wheel": next(folder.glob("dist/*.whl"))}
        if not quick:
            sources["sdist"] = next(folder.glob("dist/*.tar.gz"))
            sources["git"] = f"git+{(folder / 'clone').as_uri()}"
        passed = {kind: _demo_from(source, folder / kind) for kind, source in sources.items()}
    return {"met": all(passed.values()), "demo_succeeds": passed}


def describe(result: Json) -> Iterator[str]:
    for kind, passed in result["demo_succeeds"].items():
        yield f"{kind}: the demo {'succeeds' if passed else 'fails'}"
