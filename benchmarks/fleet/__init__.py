"""Skills on other robots, and many robots at one database."""

from benchmarks.parts import Parts

_PARTS = Parts(__name__, ("travel", "syncing"))
measure, describe = _PARTS.measure, _PARTS.describe
