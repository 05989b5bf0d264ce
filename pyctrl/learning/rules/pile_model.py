"""The model of a table with piles: what moves do, what people do, and what follows from that.

A move and the people's turn after it are two transitions, and two steps of the model.
"""

from collections.abc import Callable, Container, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import product

from pyctrl.learning.rules.learner import Learner, learn_model
from pyctrl.learning.rules.model import Model, Operator
from pyctrl.learning.rules.pile_symbols import (
    HOLDS,
    NEEDS,
    PLACE,
    SIGN,
    STRANGE,
    THEIRS,
    TOP,
    TURNED_AWAY,
    UNDER,
    UNSTABLE,
    is_possible,
    state_of,
)
from pyctrl.learning.rules.predict import probabilities
from pyctrl.world.symbols import Literal, State, Transition

_EVENTS = Learner(variables=2, penalty=0.5)
_MOVES = replace(_EVENTS, outside_events=False)
_HOPE = 0.2
_SIGMAS = 3
_FEWER, _SO_MANY, _MORE = "fewer", "so-many", "more"


def _only(t: Transition, kept: Callable[[str], bool]) -> Transition:
    state, after = (frozenset(a for a in s if a[1:] and kept(a[0])) for s in (t.state, t.next))
    return replace(t, state=state, next=after)


def _is_well_seen(t: Transition) -> bool:
    """A teacher's move that changes the number of things was read wrongly."""
    before, after = (sum(atom[0] in HOLDS for atom in state) for state in (t.state, t.next))
    plain = all((STRANGE, place) not in t.next for place in t.action or ())
    return plain and (before == after or not t.shown)


def _undone(t: Transition) -> Transition | None:
    """Who shows how a pile is built also shows, backwards, how it is taken down."""
    assert t.action
    back = (t.action[0], t.action[2], t.action[1])
    return (
        replace(t, state=t.next, action=back, next=t.state) if is_possible(t.next, back) else None
    )


def _on_a_rung(t: Transition, rung: Mapping[str, str], label: int) -> Transition:
    """Just the two piles of a move, without their names, and in the words of one rung."""
    assert t.action
    names = {place: f"{label} {place}" for place in t.action[1:]}

    def told(state: State) -> State:
        atoms = {(w, n) for p, n in names.items() for w in rung if (rung[w], p) in state}
        atoms |= {(_FEWER, n) for n in names.values() if rung.get(_FEWER) == ""}
        here = {n for n in names.values() if (UNDER, n) in atoms and (TOP, n) not in atoms}
        return frozenset(a for a in atoms if a[0] != UNSTABLE or a[1] in here)

    action = (t.action[0], *names.values())
    return Transition(tuple(names.values()), told(t.state), action, told(t.next))


def _ladder(
    moves: Sequence[Transition], rungs: Sequence[Mapping[str, str]], heads: Container[str]
) -> Iterator[Operator]:
    """A move does the same on every rung and at every place, so all are learned as one.

    A rung gives the predicate for each word. "" always holds, and any unknown one never does.
    """
    cases = [_on_a_rung(t, rung, i) for i, (t, rung) in enumerate(product(moves, rungs))]
    for o, rung in product(learn_model(cases, _MOVES).operators, rungs):
        assert o.action
        head, *body = (x._replace(predicate=rung[x.predicate]) for x in (o.head, *o.body))
        named = any(isinstance(term, str) for term in o.action.terms)
        if o.head.predicate in heads and not named and all(x.predicate or x.true for x in body):
            yield replace(o, head=head, body=tuple(x for x in body if x.predicate))


def _moves(moves: Sequence[Transition], tops: Sequence[str]) -> Iterator[Operator]:
    counts = zip(("", *HOLDS), HOLDS, (*HOLDS[1:], "holds-more"), strict=False)
    yield from _ladder(
        moves, [{_FEWER: a, _SO_MANY: b, _MORE: c} for a, b, c in counts], [_SO_MANY]
    )
    kinds = [
        {TOP: top, UNDER: top.replace(TOP, UNDER), UNSTABLE: UNSTABLE, _MORE: HOLDS[2]}
        for top in tops
    ]
    yield from _ladder(moves, kinds, (TOP, UNDER, UNSTABLE))


def _joined(transitions: Sequence[Transition]) -> Iterator[Transition]:
    """Each move with the people's turn after it, as if all were its doing."""
    for t, then in zip(transitions, [*transitions[1:], None], strict=False):
        if t.action:
            follows = then and then.action is None and then.state == t.next
            yield _only(replace(t, next=then.next) if then and follows else t, bool)


def _pooled(operators: Sequence[Operator]) -> Iterator[Operator]:
    """People come as often whichever place is free, unless the counts clearly say otherwise."""
    arrivals = [o for o in operators if o.head[::2] == (HOLDS[0], True) and o.probability > 0]
    cases = sum(o.support for o in arrivals)
    rate = sum(o.probability * o.support for o in arrivals) / max(cases, 1)
    for o in operators:
        alike = (o.probability - rate) ** 2 * o.support < _SIGMAS**2 * rate * (1 - rate)
        yield replace(o, probability=rate) if alike and o in arrivals else o


def _events(beats: Sequence[Transition], tops: Sequence[str]) -> Iterator[Operator]:
    """Of whole piles. An emptied place loses all its symbols, and a filled one gets a kind."""
    seen = [
        _only(t, lambda p: p in (HOLDS[0], SIGN, UNSTABLE) or p.startswith(PLACE)) for t in beats
    ]
    brought = [(t.next, a[1]) for t in beats for a in t.next - t.state if a[0] == HOLDS[0]]
    shares = {k: sum((k, at) in s for s, at in brought) / max(len(brought), 1) for k in tops}
    gone = (*HOLDS[1:], *tops, *(top.replace(TOP, UNDER) for top in tops), UNSTABLE)
    for o in _pooled(learn_model(seen, _EVENTS).operators):
        yield o
        for other in (tops if o.head.true else gone) if o.head.predicate == HOLDS[0] else ():
            chance = shares[other] * (o.probability > 0) if o.head.true else o.probability
            body = (o.head.negated(), *o.body)
            yield Operator(o.head._replace(predicate=other), chance, body, None, o.support)


def _hope(transitions: Sequence[Transition]) -> Iterator[Operator]:
    """Until a pile is seen to go, it may go from wherever the teacher has put things."""
    beats = (t for t in transitions if t.action is None)
    if not any(atom[0] == HOLDS[0] for t in beats for atom in t.state - t.next):
        for place in dict.fromkeys(t.action[2] for t in transitions if t.shown and t.action):
            steady = (Literal(UNSTABLE, (place,), False),)
            yield from (Operator(Literal(h, (place,), False), _HOPE, steady) for h in HOLDS)


def _turning_away(events: Model, places: tuple[str, ...]) -> Iterator[Operator]:
    """The camera does not see who finds no room. That follows from where things arrive."""
    arrivals = {}
    for place in places:
        last_free = state_of(dict.fromkeys(places, (0,)) | {place: ()}, ())
        arrivals[place] = probabilities(events, places, last_free, None).get((HOLDS[0], place), 0)
    if inlets := [p for p in places if arrivals[p] > max(arrivals.values()) / 4]:
        full = (THEIRS, *(Literal(HOLDS[0], (p,)) for p in inlets))
        yield Operator(Literal(TURNED_AWAY), max(arrivals.values()), full)
        yield Operator(Literal(TURNED_AWAY, true=False), 1.0)


def _in_its_turn(operator: Operator) -> Operator:
    """A move that cannot be made is never tried, so no transition tells that it does nothing."""
    if operator.action is None:
        return replace(operator, body=(THEIRS, *operator.body))
    terms = operator.action.terms
    needs = (need._replace(terms=(terms[int(need.terms[0])],)) for need in NEEDS)
    return replace(operator, body=tuple(dict.fromkeys((THEIRS.negated(), *needs, *operator.body))))


def model_of(transitions: Sequence[Transition], outside_events: bool) -> Model:
    made = [t for t in transitions if t.action is None or is_possible(t.state, t.action)]
    turns = Operator(THEIRS, 1.0), Operator(THEIRS.negated(), 1.0)
    if not (outside_events and made):
        blind = learn_model(list(_joined(made)), _MOVES)
        return Model((*map(_in_its_turn, blind.operators), *turns))
    moves = [t for t in made if t.action and _is_well_seen(t)]
    moves += [back for t in moves if t.shown and (back := _undone(t))]
    tops = sorted({atom[0] for t in made for atom in t.next if atom[0].startswith(TOP)})
    events = Model((*_events([t for t in made if not t.action], tops), *_hope(made)))
    bare = THEIRS.negated(), Literal(HOLDS[0], (0,), False)
    return Model(
        (
            *map(_in_its_turn, (*_moves(moves, tops), *events.operators)),
            *(Operator(Literal(k, (0,), False), 1.0, bare) for k in tops),
            *_turning_away(events, made[-1].objects),
            *turns,
        )
    )
