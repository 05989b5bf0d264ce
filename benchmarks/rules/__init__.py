"""Rules: learning them, asking for them, and acting on them."""

from benchmarks.parts import Parts

_PARTS = Parts(__name__, ("clearing", "sweeping", "twin", "asking", "models", "exchange"))
measure, describe = _PARTS.measure, _PARTS.describe
