"""The demo's one page of HTML. Its pictures are inside it, and the film lies beside it."""

from base64 import b64encode
from collections.abc import Iterable
from html import escape

from pyctrl.world.forms import Json
from pyctrl.world.frame import encode_image
from pyctrl.world.geometry import Array

_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; margin: 1.5em auto; max-width: 66em; padding: 0 1em }
h1 { margin: 0 } h2 { font-size: 1.1em; margin: 1em 0 .3em }
ul { margin: .3em 0; padding-left: 1.2em }
.row { display: flex; gap: 1em; align-items: flex-start } .row > * { flex: 1; min-width: 0 }
img, video { width: 100%; border-radius: 4px } figure { margin: 0 }
figcaption, small { color: #555 }
.passed { color: #17692c } .failed { color: #b3261e }
"""


def _figure(image: Array, caption: str) -> str:
    data, text = b64encode(encode_image(image, ".jpg")).decode(), escape(caption)
    picture = f'<img src="data:image/jpeg;base64,{data}" alt="{text}">'
    return f"<figure>{picture}<figcaption>{text}</figcaption></figure>"


def _list(lines: Iterable[str]) -> str:
    return "<ul>" + "".join(f"<li>{escape(line)}</li>" for line in lines) + "</ul>"


def page(
    result: Json, learned: Array, lessons: list[tuple[Array, str]], run: list[tuple[Array, str]]
) -> str:
    verdict = "passed" if result["success"] else "failed"
    findings = [*result["outcome"]["reasons"], *result["faults"]]
    judged = findings or ["Every object is in its place, and the arm touched nothing else."]
    return f"""<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<title>pyctrl demo: {escape(result["about"])}</title><style>{_STYLE}</style></head><body>
<h1>{escape(result["about"])}: <span class="{verdict}">{verdict}</span></h1>
<small>A simulation, with seed {result["seed"]}. The controller had only the camera's frames,
the joint readings and the gripper's status.</small>
<div class="row">
<div><h2>The film, at twice the speed</h2><video src="film.webm" controls muted></video></div>
<div><h2>What it understood</h2>{_figure(learned, "")}{_list(result["details"])}</div>
</div>
<h2>What it was shown</h2><div class="row">{"".join(_figure(*item) for item in lessons)}</div>
<h2>What it did, from a new start</h2>
<div class="row">{"".join(_figure(*item) for item in run)}
<div>{_list(result["outcome"]["events"])}<h2>The judge</h2>{_list(judged)}</div></div>
</body></html>
"""
