"""Planning operators from transitions (Martínez, chapter 5). The search is in the core."""

import typing
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from pyctrl import _core
from pyctrl.learning.rules.atoms import atom_to_text
from pyctrl.learning.rules.model import Model, Operator
from pyctrl.world.errors import BadInput
from pyctrl.world.symbols import Literal, Term, Transition

MAX_ARITY = 6
MAX_VARIABLES = 8
MAX_PREDICATES = 2000  # With the actions.
MAX_OBJECTS = 10_000  # In one transition.
MAX_NAMED = 32  # With more objects in the log, no operator names one.

_STATE, _ACTION, _NAME = range(3)
_Predicate = tuple[int, str, int]  # Its kind, name and arity.
_Literal = tuple[int, list[int], bool]


@dataclass(frozen=True)
class Learner:
    method: typing.Literal["default", "published"] = "default"
    variables: int | None = None  # The most in one operator. None: chosen from the log.
    outside_events: bool = True  # False: every operator has an action.
    effort: float = 1.0  # Scales the limit on the search's steps.
    penalty: float = 1.0  # Scales the evidence that the default method wants for a literal.
    # The published method's, with the names and values of the thesis.
    alpha: float = 0.02
    epsilon: float = 0.1
    delta: float = 0.05
    kappa: int = 500
    tree: bool = True

    def __post_init__(self) -> None:
        if self.method not in ("default", "published"):
            raise BadInput(f"There is no learner {self.method!r}. Use default or published.")
        ranges = {
            "variables": (1, MAX_VARIABLES),
            "effort": (0.001, 1000),
            "penalty": (0.01, 100),
            "alpha": (0, 100),
            "epsilon": (0.001, 1),
            "delta": (0, 0.999),
            "kappa": (1, 1_000_000),
        }
        for name, (low, high) in ranges.items():
            value = getattr(self, name)
            if value is not None and not low <= value <= high:
                raise BadInput(f"The learner's {name} is {value}. Give {low} to {high}.")


def learn_model(transitions: Sequence[Transition], settings: Learner = Learner()) -> Model:
    """The same transitions give the same model, in whatever order they come."""
    counts = Counter((t.objects, t.state, t.action, t.next) for t in transitions)
    facts = sorted(set().union(*{state for line in counts for state in (line[1], line[3])}))
    actions = sorted({action for _, _, action, _ in counts if action is not None})
    casts = {line[0] for line in counts}
    names = sorted(set().union(*casts, *(atom[1:] for atom in facts + actions)))
    atoms = [(_STATE, atom) for atom in facts] + [(_ACTION, atom) for atom in actions]
    predicates = sorted({(kind, atom[0], len(atom) - 1) for kind, atom in atoms})
    _check(facts + actions, len(predicates), max(map(len, casts), default=0))
    if settings.method == "default" and len(names) <= MAX_NAMED:
        predicates += [(_NAME, name, 1) for name in names]

    predicate_at = {predicate: i for i, predicate in enumerate(predicates)}
    name_at = {name: i for i, name in enumerate(names)}.__getitem__
    fact_at = {atom: i for i, atom in enumerate(facts)}.__getitem__
    action_at = {None: -1} | {atom: i for i, atom in enumerate(actions, len(facts))}
    objects_at = {cast: sorted(map(name_at, cast)) for cast in casts}
    lines = [
        (
            objects_at[cast],
            sorted(map(fact_at, state)),
            sorted(map(fact_at, state ^ after)),
            action_at[action],
            count,
        )
        for (cast, state, action, after), count in counts.items()
    ]
    learned = _core.learn_operators(
        [(kind, arity) for kind, _, arity in predicates],
        [[predicate_at[kind, a[0], len(a) - 1], *map(name_at, a[1:])] for kind, a in atoms],
        sorted(lines),
        published=settings.method == "published",
        variables=settings.variables or 0,
        outside_events=settings.outside_events,
        penalty=settings.penalty,
        effort=settings.effort,
        alpha=settings.alpha,
        epsilon=settings.epsilon,
        delta=settings.delta,
        kappa=settings.kappa,
        tree=settings.tree,
    )
    return Model(tuple(_operator(predicates, *found) for found in learned))


def _check(atoms: Sequence[tuple[str, ...]], predicates: int, objects: int) -> None:
    if len(widest := max(atoms, key=len, default=())) - 1 > MAX_ARITY:
        raise BadInput(
            f"{atom_to_text(widest)} has {len(widest) - 1} arguments (limit {MAX_ARITY}). "
            "Split it into narrower predicates."
        )
    if predicates > MAX_PREDICATES:
        raise BadInput(
            f"The log has {predicates} predicates and actions (limit {MAX_PREDICATES}). "
            "Write objects as arguments, not as parts of a name."
        )
    if objects > MAX_OBJECTS:
        raise BadInput(f"A transition has {objects} objects (limit {MAX_OBJECTS}). Learn on fewer.")


def _operator(
    predicates: Sequence[_Predicate],
    head: _Literal,
    clause: Sequence[_Literal],
    probability: float,
    support: float,
) -> Operator:
    """Numbers the variables as they are read, the action's first."""
    of_kind: dict[int, list[_Literal]] = {_STATE: [], _ACTION: [], _NAME: []}
    for found in clause:
        of_kind[predicates[found[0]][0]].append(found)
    terms: dict[int, Term] = {own[0]: predicates[p][1] for p, own, _ in of_kind[_NAME]}

    def literal(found: _Literal) -> Literal:
        own = tuple(terms.setdefault(variable, len(terms)) for variable in found[1])
        return Literal(predicates[found[0]][1], own, found[2])

    action = literal(of_kind[_ACTION][0]) if of_kind[_ACTION] else None
    effect = literal(head)
    body = tuple(literal(found) for found in sorted(of_kind[_STATE], key=lambda f: not f[2]))
    return Operator(effect, probability, body, action, round(support))
