"""Words for what a rule wants of the things on a table."""

from pyctrl.learning.rules import facts
from pyctrl.learning.rules.domain import Reading
from pyctrl.learning.rules.vocabulary import NAME, Vocabulary
from pyctrl.world.scene import SceneObject
from pyctrl.world.symbols import Literal

RELATIONS = {
    (facts.ON, True): "onto",
    (facts.ON, False): "off",
    (facts.IN, True): "into",
    (facts.IN, False): "out of",
    (facts.NEAR, True): "near",
    (facts.NEAR, False): "away from",
    (facts.BEYOND, True): "to the far side of",
    (facts.BEYOND, False): "to the near side of",
}
_STATES = {
    facts.OPEN: "open {}",
    facts.CLEAR: "clear {}",
    facts.DOWN: "get {} down",
    facts.STABLE: "steady {}",
}


def _taught(id: str, reading: Reading, vocabulary: Vocabulary) -> SceneObject | None:
    return next((o for o in vocabulary.taught if (NAME + o.id, id) in reading.state), None)


def _is_hollow(id: str, reading: Reading, vocabulary: Vocabulary) -> bool:
    """A camera cannot tell that of what is covered."""
    return any(o and o.shape.floor_m for o in (reading.scene[id], _taught(id, reading, vocabulary)))


def _noun(id: str, reading: Reading, vocabulary: Vocabulary) -> str:
    """A camera's ids are colours, which need a noun unless a person has named the thing."""
    thing, taught = reading.scene.by_id.get(id), _taught(id, reading, vocabulary)
    if thing is None or thing.appearance is None:
        return f"the {id}"
    colour = thing.appearance.word()
    if taught and not (
        taught.appearance and taught.id.startswith((taught.appearance.word(), colour))
    ):
        return f"the {taught.id}"
    bases = [atom[2] for atom in reading.state if atom[:2] == (facts.ON, id)]
    if thing.part_of or any(_is_hollow(base, reading, vocabulary) for base in bases):
        return f"the {colour} lid"
    if _is_hollow(id, reading, vocabulary):
        return f"the {colour} box"
    return f"the {colour} {'mark' if thing.fixed else 'can' if thing.shape.cylinder else 'block'}"


def deed(literal: Literal, reading: Reading, vocabulary: Vocabulary) -> str:
    literal = facts.same_trouble(literal, reading.state)[0]
    nouns = [_noun(str(term), reading, vocabulary) for term in literal.terms]
    if relation := RELATIONS.get((literal.predicate, literal.true)):
        return f"get {nouns[0]} {relation} {nouns[1]}"
    if literal.true and literal.predicate in _STATES:
        return _STATES[literal.predicate].format(nouns[0])
    return f"deal with {nouns[0]}"
