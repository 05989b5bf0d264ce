"""What actions need and do: learned effects, under the conditions in which they have worked."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from pyctrl.learning.rules import facts
from pyctrl.learning.rules.learner import Learner, learn_model
from pyctrl.learning.rules.model import Model, Operator
from pyctrl.learning.rules.vocabulary import LOOSE, NAME, is_class
from pyctrl.world.symbols import Literal, State, Transition

_CONDITIONS = (
    Literal(facts.CLEAR, (0,)),
    Literal(facts.DOWN, (0,)),
    Literal(facts.CLEAR, (1,)),
    Literal(facts.OPEN, (1,)),
)
_ENOUGH_FAILURES = 3  # Fewer say nothing of which kinds or colours fail.


def worked(transition: Transition) -> bool:
    assert transition.action
    return facts.purpose(transition.action).holds(transition.next)


def preconditions(action: str, transitions: Sequence[Transition]) -> list[Literal]:
    """What held every time that it worked (Ahmadzadeh 5.4)."""
    cases = [
        (t.state, t.action[1:])
        for t in transitions
        if t.action and t.action[0] == action
        if worked(t)
    ]
    predicate, true = facts.PURPOSES[action]
    # The other object matters only where something is put on it or into it.
    count = {facts.PUT_IN: 4, facts.PUT_ON: 3}.get(action, 2)
    options = [Literal(predicate, (0, 1), not true), *_CONDITIONS[:count]]
    if action in (facts.TAKE_OFF, facts.TAKE_OUT):
        options.remove(Literal(facts.DOWN, (0,)))
    if action == facts.PUT_ON:
        options.append(Literal(facts.STABLE, (1,)))
    return [c for c in options if all(c.holds(state, objects) for state, objects in cases)]


def _guarded(operator: Operator, transitions: Sequence[Transition]) -> Iterator[Operator]:
    assert operator.action
    terms = operator.action.terms
    needs = [
        c._replace(terms=tuple(terms[int(i)] for i in c.terms))
        for c in preconditions(operator.action.predicate, transitions)
    ]
    if not any(need.negated() in operator.body for need in needs):
        yield replace(operator, body=tuple(dict.fromkeys([*needs, *operator.body])))


def model_of(transitions: Sequence[Transition], near_matters: bool) -> Model:
    """What comes to lie near what is mostly chance, so it counts only if the goal has it."""
    own = [t for t in transitions if t.action and t.action[0] in facts.PURPOSES]
    by_class = sum(not worked(t) for t in own) >= _ENOUGH_FAILURES

    def told(state: State, t: Transition) -> State:
        """Only of the action's objects, and what they stood on or in."""
        assert t.action
        carried = (a for a in t.state if a[0] in (facts.ON, facts.IN) and a[1] == t.action[1])
        objects = {*t.action[1:], *(a[2] for a in carried)}
        return frozenset(
            atom
            for atom in state
            if objects.issuperset(atom[1:]) and atom[0] != LOOSE and not atom[0].startswith(NAME)
            if (by_class or not is_class(atom[0])) and (near_matters or atom[0] != facts.NEAR)
        )

    cut = [replace(t, state=told(t.state, t), next=told(t.next, t)) for t in own]
    cut = [
        replace(
            t,
            objects=tuple(sorted({o for a in (*t.state, *t.next, t.action or ()) for o in a[1:]})),
        )
        for t in cut
    ]
    operators: list[Operator] = []
    for action in sorted({t.action[0] for t in cut if t.action}):
        cases = [t for t in cut if t.action and t.action[0] == action]
        learned = learn_model(cases, Learner(outside_events=False)).operators
        operators += (o for operator in learned for o in _guarded(operator, own))
    return Model(tuple(operators))
