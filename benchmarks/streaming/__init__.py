"""What the live view costs the link, and the arm."""

from benchmarks.parts import Parts

_PARTS = Parts(__name__, ("clients", "still", "cloud"), at_once=1)  # `clients` needs quiet.
measure, describe = _PARTS.measure, _PARTS.describe
