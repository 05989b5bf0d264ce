"""Episodes of the agent with an automated teacher, who alone knows the true rules."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import product
from math import prod

from pyctrl.learning.rules.atoms import literals_from_text
from pyctrl.learning.rules.forms import deictic_rule
from pyctrl.learning.rules.model import DeicticRule, Model, Operator
from pyctrl.learning.rules.predict import Facts, applicable, changes
from pyctrl.learning.rules.problem import Problem
from pyctrl.planning.rules.agent import Agent
from pyctrl.planning.rules.decide import Decision, decide
from pyctrl.planning.rules.questions import Act, Done, Question
from pyctrl.world.symbols import Atom, State, Transition

Step = Callable[[State, Atom | None], State]
SLACK = 0.01  # The teacher takes an action for as good as the best if it loses no more chance.


def rule(action: str, when: str, *outcomes: tuple[float, str]) -> DeicticRule:
    """Literals are parted by semicolons."""
    return deictic_rule(action, when.split(";"), [(p, then.split(";")) for p, then in outcomes])


def event(then: str, when: str, probability: float = 1.0) -> Operator:
    head, *body = literals_from_text([then, *when.split(";")])
    return Operator(head, probability, tuple(body))


def outcomes(truth: Model, problem: Problem, action: Atom | None) -> Iterator[tuple[float, State]]:
    state, objects = problem.state, problem.objects
    flips = changes(Model(truth.operators), objects, state, action)
    made: list[tuple[float, State]] = []
    if found := applicable(truth.rules, Facts(objects, state), action):
        for p, literals in found[0].outcomes:
            made.append(
                (p, frozenset(x.atom(found[1]) for x in literals if not x.holds(state, found[1])))
            )
    for p, changed in [*made, (1 - sum(p for p, _ in made), frozenset())]:
        for fates in product(*([(q, {atom}), (1 - q, set())] for atom, q in flips.items())):
            if (chance := p * prod(q for q, _ in fates)) > 1e-9:
                yield chance, state ^ changed.union(*(atoms for _, atoms in fates))


class Teacher:
    def __init__(self, truth: Model, problem: Problem) -> None:
        self.truth, self.problem = truth, problem
        self._plans: dict[State, Decision] = {}

    def plan(self, state: State) -> Decision:
        if state not in self._plans:
            self._plans[state] = decide(self.truth, replace(self.problem, state=state))
        return self._plans[state]

    def after(self, state: State, action: Atom | None) -> list[tuple[float, State]]:
        return list(outcomes(self.truth, replace(self.problem, state=state), action))

    def approves(self, state: State, action: Atom | None) -> bool:
        chance = sum(p * self.plan(after).chance for p, after in self.after(state, action))
        return chance >= self.plan(state).chance - SLACK

    def show(self, question: Question) -> Atom | None:
        """One best action. Of those that are as good, the one that the excuse points to."""
        state, best = question.state, self.plan(question.state)
        for action in best.sequence if question.excuse else ():
            for _, after in self.after(state, action):
                if (
                    question.excuse[0].holds(after)
                    and len(self.plan(after).sequence) < len(best.sequence)
                    and self.approves(state, action)
                ):
                    return action
        return best.action


@dataclass
class Episode:
    success: bool = False
    actions: int = 0  # The teacher's too.
    explored: int = 0
    demonstrations: int = 0
    confirmations: int = 0
    dead_ends: int = 0  # Requests that the teacher answered with "cannot".


def episode(agent: Agent, teacher: Teacher, step: Step) -> Episode:
    """It fails at a dead end, or after as many actions as the horizon has."""
    problem, tally = teacher.problem, Episode()
    agent.begin()
    while tally.actions < problem.horizon and not isinstance(choice := agent.choose(problem), Done):
        state = problem.state
        if isinstance(choice, Act):
            action = choice.action
            tally.explored += choice.explores
        elif teacher.plan(state).chance == 0:
            tally.dead_ends += 1
            agent.answer(choice.question, "cannot")
            break
        elif choice.question.kind == "confirmation":
            tally.confirmations += 1
            approved = teacher.approves(state, choice.question.action)
            agent.answer(choice.question, "yes" if approved else "no")
            continue
        else:
            tally.demonstrations += 1
            action = teacher.show(choice.question)
        after = step(state, action)
        if all(after != possible for _, possible in teacher.after(state, action)):
            raise AssertionError(
                f"The teacher's rules do not allow {action} to give {after ^ state}."
            )
        agent.observe(
            Transition(problem.objects, state, action, after, not isinstance(choice, Act))
        )
        problem = replace(problem, state=after)
        tally.actions += 1
    tally.success = all(literal.holds(problem.state) for literal in problem.goal)
    return tally
