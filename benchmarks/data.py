"""Where the public data lies."""

import os
from pathlib import Path

DATA = Path(os.environ.get("PYCTRL_DATA") or Path(__file__).resolve().parents[2] / "shared/data")


def dataset(name: str) -> Path:
    if not (DATA / name).is_dir():
        raise FileNotFoundError(f"There is no {DATA / name}. Set PYCTRL_DATA to the data's folder.")
    return DATA / name
