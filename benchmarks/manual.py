"""Runs the commands of the manual as they are written, each page in a new home folder."""

import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from pyctrl.world.forms import Json

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
_WITH_HARDWARE = ("setup.md", "onboard.md", "devices.md")
# They install, stay in the foreground, need a server, or have a placeholder in capitals.
_LEFT_OUT = re.compile(r"^(make|pip|sudo|\.) |\b(serve|emulate|console|sync)\b| [A-Z]{4,}\b")


def commands(page: Path) -> list[str]:
    blocks = re.findall(r"```sh\n(.*?)```", page.read_text("utf-8"), re.DOTALL)
    lines = (re.sub(r"(^|\s+)#.*", "", line) for block in blocks for line in block.splitlines())
    return [line for line in lines if line]


def _page(page: Path) -> Json:
    lines, failed = commands(page), []
    own = [] if page.name in _WITH_HARDWARE else [c for c in lines if not _LEFT_OUT.search(c)]
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / "docs").symlink_to(ROOT / "docs")
        path = f"{Path(sys.executable).parent}:{os.environ['PATH']}"
        env = os.environ | {"PYCTRL_HOME": f"{folder}/home", "PATH": path}
        for line in own:
            done = subprocess.run(
                line, shell=True, cwd=folder, env=env, input="", capture_output=True, text=True
            )
            if done.returncode:
                failed.append({"command": line, "said": (done.stdout + done.stderr)[-400:]})
    left = [line for line in lines if line not in own]
    return {"page": page.name, "run": len(own), "failed": failed, "left_out": left}


def measure(quick: bool, seed: int) -> Json:
    """PYCTRL_PARTS names some of the pages, such as `README,taste`."""
    names = os.environ.get("PYCTRL_PARTS") or ("exchange,teachers,whereabouts" if quick else "")
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        pages = list(pool.map(_page, (p for p in PAGES if not names or p.stem in names.split(","))))
    ran = any(page["run"] for page in pages)
    return {"pages": pages, "met": ran and not any(page["failed"] for page in pages)}


def describe(result: Json) -> Iterator[str]:
    for page in (page for page in result["pages"] if page["run"] or page["left_out"]):
        passed = page["run"] - len(page["failed"])
        yield f"{page['page']}: {passed} of {page['run']} ran; {len(page['left_out'])} left out"
        yield from (f"  {f['command']}\n    {f['said']}" for f in page["failed"])
