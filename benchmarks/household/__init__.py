"""The household: new objects, templates, taste, many teachers, whereabouts, and spreadsheets."""

from benchmarks.parts import Parts

_PARTS = Parts(__name__, ("relations", "whereabouts", "templates", "taste", "crowd", "sheets"))
measure, describe = _PARTS.measure, _PARTS.describe
