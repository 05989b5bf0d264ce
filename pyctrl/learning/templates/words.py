"""Says which expert templates are recommended."""

from collections.abc import Mapping

from pyctrl.learning.templates.pieces import Piece
from pyctrl.learning.templates.recommender import Grounding
from pyctrl.world.forms import Json


def named(grounding: Grounding, names: Mapping[str, str]) -> str:
    """`names` has what the scene calls the skill's objects, if there is a scene."""
    ids = " and ".join(names.get(id, id) for id in grounding.ids)
    return f'"{grounding.name}" ({grounding.template.about}{f": {ids}" * bool(ids)})'


def grounding_json(piece: Piece, grounding: Grounding, names: Mapping[str, str]) -> Json:
    roles = {role: names.get(id, id) for role, id in zip("ab", grounding.ids, strict=False)}
    return {
        "object": names.get(piece.lead, piece.lead),
        "template": grounding.name,
        "roles": roles,
        "evidence": round(grounding.evidence, 1),
        "prior": grounding.template.prior,
    }
