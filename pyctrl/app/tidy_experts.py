"""Finds the experts that this machine has. One that is absent is a hint, and never an error."""

import re
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache
from importlib.util import find_spec
from pathlib import Path
from typing import TypeAlias

from pyctrl.app.settings import TasteSettings
from pyctrl.learning.taste.embeddings import Embeddings
from pyctrl.learning.taste.experts import Expert, Spelling
from pyctrl.learning.taste.taxonomy import Taxonomy
from pyctrl.learning.taste.wordnet import WordNet
from pyctrl.world.errors import BadInput, PyctrlError

Tell: TypeAlias = Callable[[str], None]

_FILES = "onnx/model.onnx", "tokenizer.json"
_NO_EXTRA = "Install pyctrl's extra `words` for a sentence model, which knows far more items."
# The first file is tiny, and shows quickly whether the hub answers at all.
_STAGES = ("config.json",), _FILES
_UNASKED_S, _ASKED_S, _AGAIN_S = (8, 60), (30, 3600), 86_400
_DOWNLOAD = """import sys, huggingface_hub
for name in sys.argv[2:]: huggingface_hub.hf_hub_download(sys.argv[1], name)"""


def _is_on_the_hub(home: Path, model: str) -> bool:
    return bool(re.fullmatch(r"\w[\w.-]*/\w[\w.-]*", model)) and not (home / model).exists()


def _has(*packages: str) -> bool:
    return all(map(find_spec, packages))


def _model_files(home: Path, model: str) -> tuple[Path, Path] | None:
    """It never asks the network."""
    if _is_on_the_hub(home, model):
        from huggingface_hub import try_to_load_from_cache  # An extra.

        weights, words = (try_to_load_from_cache(model, name) for name in _FILES)
        found = isinstance(weights, str) and isinstance(words, str)
        return (Path(str(weights)), Path(str(words))) if found else None
    folder = home / Path(model).expanduser()
    for path in (folder / _FILES[0], folder / "model.onnx"):
        if path.is_file() and (folder / _FILES[1]).is_file():
            return path, folder / _FILES[1]
    raise FileNotFoundError(f"{folder} has no model.onnx, or no tokenizer.json")


def fetch(home: Path, model: str, limits_s: tuple[float, float] = _ASKED_S) -> None:
    """In a process of its own, which can be ended whatever the network does."""
    if not _is_on_the_hub(home, model):
        raise BadInput(f"The model {model!r} is no name on Hugging Face. See [taste] in settings.")
    if not _has("huggingface_hub"):
        raise PyctrlError(_NO_EXTRA)
    for names, limit_s in zip(_STAGES, limits_s, strict=True):
        command = [sys.executable, "-P", "-c", _DOWNLOAD, model, *names]
        try:
            done = subprocess.run(command, capture_output=True, text=True, timeout=limit_s)
            errors = re.findall(r"^[\w.]*?(\w+Error)\b", done.stderr, re.MULTILINE)
            cause = done.returncode and (errors or ["it failed"])[-1]
        except subprocess.TimeoutExpired:
            cause = f"not done in {limit_s:g} s"
        if cause:
            raise PyctrlError(
                f"Cannot download {model} ({cause}). Check the name and the network and run "
                "`pyctrl tidy fetch`, or name a folder that holds it in [taste] model."
            )


def _fetch_once_a_day(home: Path, model: str, tell: Tell) -> None:
    tried = home / ".model-tried"
    if not tried.exists() or abs(time.time() - tried.stat().st_mtime) > _AGAIN_S:
        tried.touch()
        tell(f"Downloading {model}, once. To go without, set download = false in [taste].")
        fetch(home, model, _UNASKED_S)
        tried.unlink(missing_ok=True)


# They are kept, so that a serving robot loads them once.
_embeddings, _wordnet = lru_cache(1)(Embeddings), lru_cache(2)(WordNet)


def _sentence_model(home: Path, model: str, download: bool, tell: Tell) -> Expert | None:
    try:
        if not _has(
            "onnxruntime", "tokenizers", *["huggingface_hub"] * _is_on_the_hub(home, model)
        ):
            raise PyctrlError(_NO_EXTRA)
        if download and not _model_files(home, model):
            _fetch_once_a_day(home, model, tell)
        if files := _model_files(home, model):
            return _embeddings(*files)
        tell(f"`pyctrl tidy fetch` downloads {model}, which knows far more items.")
    except PyctrlError as error:
        tell(str(error))
    except Exception as error:  # These libraries raise bare ones.
        tell(f"The model {model} is not used: {str(error)[:200].rstrip('.')}. Check [taste] model.")
    return None


def experts(home: Path, settings: TasteSettings, tell: Tell, download: bool) -> list[Expert]:
    """A taxonomy is the user's own word, so a bad one is an error."""
    published = settings.method == "published"
    found: list[Expert] = [Taxonomy(home / Path(p).expanduser()) for p in settings.taxonomies]
    if settings.wordnet.lower() != "none":
        hint = "WordNet would help: install Debian's wordnet-base, or see [taste] in the settings."
        with suppress(BadInput):
            found.append(_wordnet(home / Path(settings.wordnet).expanduser(), published))
            hint = ""
        if hint:
            tell(f"{settings.wordnet} holds no dictionary. {hint}")
    if published:
        return found
    if settings.model.lower() != "none":
        model = _sentence_model(home, settings.model, download and settings.download, tell)
        found += [model] if model else []
    return [*found, Spelling()]
