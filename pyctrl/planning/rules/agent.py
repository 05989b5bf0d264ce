"""Acts on what it has learned, and asks the teacher for the rest: REX-D and V-MIN (Martínez 4)."""

import random
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace

from pyctrl.learning.rules.model import Model
from pyctrl.learning.rules.predict import Facts, changes
from pyctrl.learning.rules.problem import Problem
from pyctrl.planning.rules.alternatives import alternative
from pyctrl.planning.rules.answers import Answers
from pyctrl.planning.rules.dangers import MARGIN, dead_ends, feared
from pyctrl.planning.rules.decide import Decision, attainable, decide
from pyctrl.planning.rules.excuses import Excuse, as_operators, excuses, without
from pyctrl.planning.rules.exploring import Familiarity, context
from pyctrl.planning.rules.questions import (
    Act,
    Alternative,
    Ask,
    Asking,
    Done,
    Need,
    Outlook,
    Question,
)
from pyctrl.planning.rules.subgoals import Course, detour, misfits
from pyctrl.world.errors import BadInput
from pyctrl.world.symbols import Atom, Literal, State, Transition

HOPELESS = 0.02  # A plan with less chance is none.
WAITS = 5  # Waiting and exploring are given this many times the patience.
MAX_SUSPECTS = 6
_Situation = tuple[State, object]  # With what is wanted.


@dataclass
class _Run:
    """What holds only until the task is begun anew."""

    failures: Counter[tuple[State, Atom | None]] = field(default_factory=Counter)
    visits: Counter[State] = field(default_factory=Counter)
    caused: list[Literal] = field(default_factory=list)  # Without the teacher, the latest last.
    declined: set[Literal | None] = field(default_factory=set)  # Excuses. None: a better plan.
    undone: set[Literal] = field(default_factory=set)  # By the teacher, or by doing as shown.
    left: tuple[Literal, ...] = ()
    course: Course = ()
    asked: Problem | None = None


class Agent:
    """`settings` may be swapped between steps, and `answers` is the value to store.

    `fixed` names predicates that nobody can change, such as kinds and colours.
    """

    def __init__(
        self,
        settings: Asking,
        learn: Callable[[Sequence[Transition]], Model],
        transitions: Iterable[Transition] = (),
        answers: Answers | None = None,
        fixed: frozenset[str] = frozenset(),
    ) -> None:
        self.settings, self.answers = settings, answers or Answers()
        self._learn, self._fixed = learn, fixed
        self._transitions = list(transitions)
        self._model: Model | None = None
        self._familiarity: Familiarity | None = None
        self._taught: dict[_Situation, Atom | None] = {}  # What the teacher did when asked.
        self._run = _Run()

    @property
    def model(self) -> Model:
        if self._model is None:
            self._model, self._familiarity = self._learn(tuple(self._transitions)), None
        return self._model

    def begin(self) -> None:
        """Call it before each run but the first."""
        self._run = _Run()

    def observe(self, transition: Transition) -> None:
        t, run = transition, self._run
        self._transitions.append(t)
        if self._model and (t.shown or not _foreseen(self._model, t)):
            self._model = None
        if t.shown or any(key[0] == t.state and a == t.action for key, a in self._taught.items()):
            run.undone |= {Literal.of(atom, atom in t.state) for atom in t.state ^ t.next}
        if t.shown:
            if run.asked and run.asked.state == t.state:
                self._taught[_situation(run.asked)] = t.action
            run.failures.clear()
            run.visits.clear()
        else:
            run.failures[t.state, t.action] += t.next == t.state
            run.visits[t.state] += 1
            run.caused += [Literal.of(atom, atom in t.next) for atom in sorted(t.state ^ t.next)]
        run.asked = None

    def answer(self, question: Question, reply: str) -> None:
        """Asked for a demonstration, "no" declines for this run, and "yes" changes nothing."""
        if reply not in ("yes", "no", "cannot"):
            raise BadInput(f"{reply!r:.60} is no answer. Say yes, no or cannot.")
        if question.action:
            accepted = question.risk if reply == "yes" else None
            self.answers = self.answers.with_verdict(question.action, accepted)
        elif reply != "yes":
            self._run.declined.update(question.excuse or (None,))
            if reply == "cannot":
                self.answers = self.answers.with_impossible(question)

    def choose(self, problem: Problem) -> Act | Ask | Done:
        if problem.goal and all(literal.holds(problem.state) for literal in problem.goal):
            return Done()
        usable = self._usable(problem)
        if self.settings.explore and (trial := self._trial(usable)):
            return Act(trial, explores=True)
        outlook = self.foresee(problem)
        self._run.left = outlook.left
        if outlook.actions:
            self._run.course = outlook.actions
            return Act(outlook.actions[0], then=outlook.actions[1:])
        if outlook.question is None:
            return Done(outlook.left)
        if self.settings.explore and (course := self._venture(usable, outlook.question)):
            return Act(course[0], explores=True, then=course[1:])
        self._run.asked = problem
        return Ask(outlook.question)

    def foresee(self, problem: Problem) -> Outlook:
        """What it would do and ask if all went as expected, without exploring. Changes nothing."""
        usable, left = self._usable(problem), list[Literal]()
        while not problem.goal or not all(x.holds(problem.state) for x in usable.goal):
            outlook = self._outlook(usable)
            question, first = outlook.question, next(iter(outlook.actions), None)
            if question and question.excuse and self._declined(question):
                left += question.wanted
                usable = without(usable, question.wanted)
                continue
            if question and (shown := self._as_shown(problem, usable)):
                return Outlook(shown, left=tuple(left))
            if first and (doubt := self._doubt(usable, first, _situation(problem))):
                if dict(self.answers.verdicts).get(first, 0) is not None:
                    return Outlook(question=doubt, left=tuple(left))
                usable = replace(usable, actions=tuple(a for a in usable.actions if a != first))
                continue
            return replace(outlook, left=tuple(left))
        return Outlook(left=tuple(left), value=float(not left), chance=float(not left))

    def _as_shown(self, problem: Problem, usable: Problem) -> Course:
        """What the teacher did when asked in this very situation, unless it leads in circles."""
        laps = self.settings.patience * (WAITS if self.settings.explore else 1)
        if _situation(problem) not in self._taught or self._run.visits[problem.state] >= laps:
            return ()
        shown = self._taught[_situation(problem)]
        return (shown,) if shown in usable.actions or (shown is None and usable.may_wait) else ()

    def _plan(self, model: Model, problem: Problem) -> Decision:
        if (
            self._run.failures[problem.state, None] >= WAITS * self.settings.patience
            and problem.goal
        ):
            model = replace(model, operators=tuple(o for o in model.operators if o.action))
        seed, effort, course = self.settings.seed, self.settings.effort, self._run.course
        return decide(model, problem, seed=seed, effort=effort, hint=course)

    def _usable(self, problem: Problem) -> Problem:
        """With the actions that it has met, less those that do nothing here time and again."""
        known = {t.action[0] for t in self._transitions if t.action}
        known |= {o.action.predicate for o in as_operators(self.model) if o.action}
        known |= {reward.action for reward in problem.rewards if reward.action and reward.value > 0}
        failures, patience = self._run.failures, self.settings.patience
        actions = (a for a in problem.actions if a[0] in known)
        return replace(
            problem, actions=tuple(a for a in actions if failures[problem.state, a] < patience)
        )

    def _outlook(self, problem: Problem) -> Outlook:
        decision = self._plan(self.model, problem)
        if problem.goal and decision.chance < HOPELESS:
            return self._stuck(problem)
        if self.settings.method == "v-min":
            poor = decision.value < self.settings.v_min - 1e-9
        else:
            poor = not problem.goal and not problem.actions
        wanted = tuple(x for x in problem.goal if not x.holds(problem.state))
        question = Question("demonstration", problem.state, wanted=wanted, value=decision.value)
        if poor and not self._declined(question):
            return Outlook((), question, (), decision.value, decision.chance)
        actions = decision.sequence
        if decision.action and not self._of_use(problem, decision.action):
            actions = (None, *actions[1:])  # It was chosen only to let time pass.
        return Outlook(actions, None, (), decision.value, decision.chance)

    def _of_use(self, problem: Problem, action: Atom) -> bool:
        paid = any(reward.action == action[0] and reward.value > 0 for reward in problem.rewards)
        return paid or bool(context(self.model, Facts(problem.objects, problem.state), action))

    def _stuck(self, problem: Problem) -> Outlook:
        """All that it can do without a plan for the whole, and the question for the rest."""
        model, state = self.model, problem.state
        found = excuses(model, problem, self._fixed) or self._suspect(problem)
        way = (
            detour(model, problem, _lacking(found), self._run.undone, self._plan) if found else None
        )
        if way is None:
            rest = without(problem, list(found))
            found |= {x: Excuse((x,)) for x in misfits(model, rest, self._plan)}
            found = found or {x: Excuse((x,)) for x in problem.goal if not x.holds(state)}
            way = detour(model, problem, _lacking(found), self._run.undone, self._plan)
        declined = [x for x in _lacking(found) if x in self._run.declined]
        lacking = declined[0] if declined else way.lacking if way else _lacking(found)[0]
        actions, then = (way.actions, way.state) if way and self.settings.subgoals else ((), state)
        wanted = tuple(x for x in found if lacking in found[x].literals)
        needs = tuple(dict.fromkeys(need for x in wanted for need in found[x].needs))
        links = {lacking, *wanted, *(need.literal for need in needs)}
        dangers = [x for x in reversed(self._run.caused) if x.negated() in links and x.holds(state)]
        alternatives = tuple(found for found, _ in self._alternatives(problem, needs, wanted))
        question = Question(
            "demonstration",
            then,
            (lacking,),
            wanted,
            needs,
            alternatives,
            dangers=tuple(dangers[:1]),
        )
        return Outlook(actions, question)

    def _suspect(self, problem: Problem) -> dict[Literal, Excuse]:
        """Where each part of the goal seems within reach: a recent loss that made the whole not."""
        lost = dict.fromkeys(
            x.negated() for x in reversed(self._run.caused) if x.holds(problem.state)
        )
        for literal in list(lost)[:MAX_SUSPECTS]:
            if (
                self._plan(
                    self.model, replace(problem, state=problem.state ^ {literal.atom()})
                ).chance
                >= HOPELESS
            ):
                wanted = misfits(self.model, problem, self._plan)
                return {x: Excuse((literal,)) for x in wanted}
        return {}

    def _alternatives(
        self, problem: Problem, needs: Sequence[Need], wanted: tuple[Literal, ...]
    ) -> list[tuple[Alternative, Course]]:
        """Those under which there is a plan for what is wanted, each with that plan."""
        if not needs or not self.settings.alternatives:
            return []
        plans, gained = [], attainable(self.model, problem)

        def at_hand(literal: Literal) -> bool:
            return literal.holds(problem.state) or literal in gained

        for need in needs[:MAX_SUSPECTS]:
            if found := alternative(self.model, self._transitions, need, at_hand):
                decision = self._plan(found[0], replace(problem, goal=wanted, rewards=()))
                if decision.chance >= HOPELESS and decision.action:
                    plans.append((found[1], decision.sequence))
        return plans

    def _declined(self, question: Question) -> bool:
        if question.excuse and set(question.wanted) <= set(self._run.left):
            return True  # Doing the rest may have changed how things stand.
        effects = {
            (o.head.predicate, o.head.true) for o in as_operators(self.model) if o.probability
        }
        lasting = {(name, true) for name, true in effects if (name, not true) not in effects}
        return any(
            x in self._run.declined or self.answers.rules_out(x, question.state, lasting)
            for x in question.excuse or (None,)
        )

    def _doubt(self, problem: Problem, action: Atom, situation: _Situation) -> Question | None:
        """The question to ask first, if the action runs a risk that nobody has accepted."""
        if not self.settings.avoid_dead_ends or self._taught.get(situation) == action:
            return None
        if not feared(self.model, problem, action, self.answers):
            return None
        reachable = without(problem, list(excuses(self.model, problem, self._fixed)))
        risk, dangers = dead_ends(self.model, reachable, action, self.answers, self._plan)
        accepted = dict(self.answers.verdicts).get(action)
        if risk <= (0 if accepted is None else accepted + MARGIN):
            return None
        return Question("confirmation", problem.state, action=action, risk=risk, dangers=dangers)

    def _harmless(self, problem: Problem, action: Atom | None) -> bool:
        if not self.settings.avoid_dead_ends:
            return True
        return not feared(self.model, problem, action, self.answers)

    def _familiar(self) -> Familiarity:
        model = self.model
        self._familiarity = self._familiarity or Familiarity(model)
        self._familiarity.count(self._transitions)
        return self._familiarity

    def _trial(self, problem: Problem) -> Atom | None:
        """An action that is not yet known in the context that it has here."""
        actions = list(problem.actions)
        random.Random(f"{self.settings.seed} {len(self._transitions)}").shuffle(actions)
        unknown = self._familiar().unknown(
            replace(problem, actions=tuple(actions)), self.settings.threshold
        )
        return next(
            (
                a
                for a in unknown
                if self._harmless(problem, a) and _in_order(self.model, problem, a)
            ),
            None,
        )

    def _venture(self, problem: Problem, question: Question) -> Course:
        """What may spare the teacher a demonstration: a doubted rule, or one seldom tried."""
        courses = []
        if question.alternatives:
            courses += [c for _, c in self._alternatives(problem, question.needs, question.wanted)]
        if self.settings.method == "v-min" and question.kind == "demonstration":
            expedition = self._familiar().expedition(problem, self.settings.threshold)
            courses += [self._plan(*expedition).sequence] if expedition else []
        return next((c for c in courses if c and self._harmless(problem, c[0])), ())


def _situation(problem: Problem) -> _Situation:
    return problem.state, (problem.goal, problem.order, problem.rewards)


def _lacking(found: dict[Literal, Excuse]) -> list[Literal]:
    return list(dict.fromkeys(x for excuse in found.values() for x in excuse.literals))


def _foreseen(model: Model, t: Transition) -> bool:
    """Whether the model was sure of all that happened, so that it has nothing to learn."""
    chances = changes(model, t.objects, t.state, t.action)
    return {a: p for a, p in chances.items() if p > 0} == dict.fromkeys(t.state ^ t.next, 1.0)


def _in_order(model: Model, problem: Problem, action: Atom) -> bool:
    state = problem.state
    early = [b.atom() for a, b in problem.order if not (a.holds(state) or b.holds(state))]
    chances = changes(model, problem.objects, state, action) if early else {}
    return not any(chances.get(atom) for atom in early)
