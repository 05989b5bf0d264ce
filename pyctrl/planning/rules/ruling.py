"""Plans for a rule skill: reads the table, lets the agent choose, and checks the move."""

import time
from dataclasses import dataclass, replace

from pyctrl.learning.rules.domain import Domain, Reading
from pyctrl.learning.rules.problem import Problem
from pyctrl.learning.rules.vocabulary import LINE, LOOSE, ZONE, is_class
from pyctrl.learning.skill import Skill
from pyctrl.planning.memory import Memory
from pyctrl.planning.options import Options
from pyctrl.planning.reasons import absent
from pyctrl.planning.rules.agent import Agent
from pyctrl.planning.rules.answers import answers_from_json
from pyctrl.planning.rules.exchange.engine import solve
from pyctrl.planning.rules.questions import Act, Ask, Asking
from pyctrl.planning.rules.requests import question_json
from pyctrl.planning.rules.stepping import step
from pyctrl.world.forms import Json
from pyctrl.world.robot import Robot
from pyctrl.world.scene import Plan, Scene
from pyctrl.world.symbols import Atom, Transition

_MOST_REFUSALS = 40
_NO_THRESHOLD = -1e12


def asking_of(options: Options, memory: Memory) -> Asking:
    rules, changed = options.rules, memory.v_min()
    v_min = rules.v_min if changed is None else changed
    return Asking(
        method="rex-d" if rules.method == "rex-d" else "v-min",
        v_min=_NO_THRESHOLD if v_min is None else v_min,
        explore=rules.explore,
        avoid_dead_ends=rules.avoid_dead_ends,
        seed=options.seed,
    )


def agent_for(skill: Skill, options: Options, memory: Memory) -> Agent:
    assert skill.rule
    known = skill.experience
    names = {atom[0] for t in known.transitions for atom in t.state}
    return Agent(
        asking_of(options, memory),
        skill.rule.model,
        known.transitions,
        answers_from_json(known.answers) if known.answers else None,
        frozenset({LOOSE, LINE, ZONE, *filter(is_class, names)}),
    )


@dataclass(frozen=True, eq=False)
class Choice:
    """An action with its moves. With none: why the rest is left, and what to ask about that."""

    action: Atom | None = None
    plan: Plan | None = None
    reasons: tuple[str, ...] = ()
    question: Json | None = None


class Ruling:
    """One run, or one plan, of a rule that has a goal."""

    def __init__(self, skill: Skill, options: Options, memory: Memory) -> None:
        assert skill.rule
        self.domain: Domain = skill.rule
        self._skill, self._options, self._memory = skill, options, memory
        self._agent = agent_for(skill, options, memory)

    def observe(self, transition: Transition) -> None:
        self._agent.observe(transition)

    def _by_engine(self, problem: Problem) -> Act | None:
        """Where it finds no plan, it is the agent that knows what to do first and what to ask."""
        engine = self._options.rules.engine
        found = solve(self._agent.model, problem, engine) if engine and problem.goal else None
        return Act(found[0]) if found else None

    def choose(self, reading: Reading, robot: Robot | None) -> Choice:
        domain = self.domain
        if missing := domain.missing(reading):
            return Choice(reasons=tuple(absent(id) for id in missing))
        problem = domain.problem(reading, self._skill.experience.actions)
        self._agent.settings = asking_of(self._options, self._memory)
        refusals: list[str] = []
        for _ in range(_MOST_REFUSALS):
            if not problem.rewards and all(x.holds(problem.state) for x in problem.goal):
                return Choice()
            chosen = self._by_engine(problem) or self._agent.choose(problem)
            if not isinstance(chosen, Act) or chosen.action is None:
                break
            action = chosen.action
            found = step(self._skill, domain, reading, action, robot, self._options)
            if found.moves and not found.reasons:
                return Choice(action, found)
            refusals += found.reasons or [f"No move would {domain.act(action)}."]
            problem = replace(problem, actions=tuple(a for a in problem.actions if a != action))
        if refusals:  # It knows how, so a demonstration would not help.
            return Choice(reasons=tuple(dict.fromkeys(refusals)))
        if isinstance(chosen, Ask):
            question = question_json(chosen.question, domain, reading)
            return Choice(reasons=(question["text"],), question=question)
        left = () if isinstance(chosen, Act) else chosen.left
        return Choice(
            reasons=tuple(f"You said that I cannot {domain.deed(x, reading)}." for x in left)
        )


def plan(skill: Skill, scene: Scene, robot: Robot | None, options: Options) -> Plan:
    """As if every move went well. With a reward, it ends where the robot would wait."""
    began_s = time.perf_counter()
    ruling = Ruling(skill, replace(options, rules=replace(options.rules, explore=False)), Memory())
    reading = ruling.domain.read(scene)
    whole, seen = Plan("", reading.scene, (), (), 0.0, robot.name if robot else None), set()
    choice = Choice()
    while reading.state not in seen:
        seen.add(reading.state)
        choice = ruling.choose(reading, robot)
        if not (part := choice.plan):
            break
        moves, motions = whole.moves + part.moves, whole.motions + part.motions
        whole = replace(
            whole, moves=moves, motions=motions, iterations=whole.iterations + part.iterations
        )
        reading = ruling.domain.read(reading.scene.after(part.moves), reading)
    else:
        if choice.action and ruling.domain.problem(reading, frozenset()).goal:
            choice = Choice(reasons=(f"It does not help to {ruling.domain.act(choice.action)}.",))
    return replace(
        whole,
        status=Plan.status_of(whole.moves, choice.reasons),
        reasons=choice.reasons,
        planning_s=time.perf_counter() - began_s,
        question=choice.question["text"] if choice.question else None,
    )
