"""The commands for rules: learning from logs, predicting, planning and exporting."""

import json
from collections.abc import Iterator
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Context, Option

from pyctrl.cli.session import SHARED, Skill, app
from pyctrl.cli.words import Json
from pyctrl.world.errors import BadInput, PyctrlError

group = typer.Typer(
    rich_markup_mode=None,
    no_args_is_help=True,
    help="Learn what actions do, in symbols; predict, plan and export.",
)
app.add_typer(group, name="rules", epilog=SHARED)
command = group.command(epilog=SHARED)

Method = StrEnum("Method", ["default", "published"])
Language = StrEnum("Language", ["pddl", "ppddl", "rddl"])
Log = Annotated[Path, Argument(help="Transitions, as JSON lines.")]
Rules = Annotated[
    str, Argument(metavar="MODEL|SKILL", help="A model file, libPRADA's rules, or a rule skill.")
]
Scene = Annotated[
    Path | None,
    Option(help="For a skill: a scene file or frame folder. Default: its last demonstration's."),
]


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


@command
def learn(
    ctx: Context,
    log: Log,
    out: Annotated[Path, Option(metavar="MODEL", help="The file to write.")],
    variables: Annotated[
        int | None, Option(help="The most in one operator, 1 to 8. Default: chosen from the log.")
    ] = None,
    method: Annotated[Method, Option(help="Ours, or the thesis's.")] = Method.default,
    effort: Annotated[float, Option(help="How long it searches: 0.001 to 1000.")] = 1,
    outside_events: Annotated[
        bool, Option(help="Whether things may change whatever the action is.")
    ] = True,
) -> None:
    """Learn operators from transitions."""
    from pyctrl.app import rules  # Slow to import.

    settings = {"variables": variables, "method": method.value, "effort": effort}
    result = rules.learn(log, out, ctx.obj.bars, outside_events=outside_events, **settings)
    events = result["outside_events"]
    lines = [
        f"Learned {_count(result['operators'], 'operator')}"
        + f" ({events} for outside events)" * bool(events)
        + f" from {_count(result['transitions'], 'transition')}, and wrote {out}.",
        "`pyctrl rules show` tells them in words.",
    ]
    ctx.obj.report(result, lines)


@command
def predict(ctx: Context, model: Rules, log: Log) -> None:
    """For each transition, each atom's chance of being true next."""
    from pyctrl.app import rules  # Slow to import.

    for number, result in enumerate(
        rules.predict(rules.Source.find(model, ctx.obj.home).model, log), 1
    ):
        changes = [f"  {p:7.1%}  {literal}" for literal, p in result["changes"].items()]
        heading = f"{number}. After {result['action'] or 'no action'}:"
        ctx.obj.report(result, [heading + " no change" * (not changes), *changes])


@command
def show(ctx: Context, model: Rules) -> None:
    """Tell the rules in words. With --json, print them as a model file."""
    from pyctrl.app import rules  # Slow to import.

    ctx.obj.report(*rules.show(rules.Source.find(model, ctx.obj.home)))


def _plan_in_words(result: Json) -> Iterator[str]:
    if result["status"] != "complete":
        yield from result["reasons"] or ["The goal holds already."]
        return
    yield from (f"{i}. {action or 'wait'}" for i, action in enumerate(result["actions"], 1))
    about = "" if result.get("exact") else "about "
    if "chance" in result:
        yield f"The chance of reaching the goal is {about}{result['chance']:.1%}."
    if "reward" in result:
        yield f"The expected reward is {about}{result['reward']:.4g}."
    yield "These are the steps if all goes as is likeliest. After a surprise, plan again."


@command
def plan(
    ctx: Context,
    model: Rules,
    problem: Annotated[Path | None, Argument(help="Objects, state, and goal or rewards.")] = None,
    scene: Scene = None,
    engine: Annotated[
        str | None, Option(metavar="NAME", help="Of unified-planning, such as fast-downward.")
    ] = None,
    effort: Annotated[float, Option(help="How long pyctrl's own planner tries: up to 100.")] = 1,
) -> None:
    """Plan in symbols. Nothing moves."""
    from pyctrl.app import rules  # Slow to import.

    source = rules.Source.find(model, ctx.obj.home)
    if not (posed := source.problem(problem, scene)):
        raise BadInput(
            f"{model} says what actions do, not what is wanted. Give a problem after it."
        )
    result = rules.plan(source.model, posed, engine, effort, ctx.obj.seed)
    ctx.obj.report(result, _plan_in_words(result), result["status"] != "blocked")


@command
def export(
    ctx: Context,
    model: Rules,
    out: Annotated[Path, Option(metavar="FOLDER", help="Where the files go.")],
    language: Annotated[Language, Option("--as", case_sensitive=False)] = Language.pddl,
    problem: Annotated[Path | None, Option(help="Objects, state, and goal or rewards.")] = None,
    scene: Scene = None,
) -> None:
    """Write the rules and a problem for another planner."""
    from pyctrl.app import rules  # Slow to import.

    source = rules.Source.find(model, ctx.obj.home)
    posed = source.problem(problem, scene)
    result = rules.export(source, posed, language, out)
    alone = [] if posed else ["That is the domain alone. A planner also needs a --problem."]
    ctx.obj.report(result, [f"Wrote {', '.join(result['files'])}.", *alone, *result["notes"]])


@command
def log(ctx: Context, skill: Skill) -> None:
    """Print a skill's stored transitions, as JSON lines."""
    from pyctrl.app import rules  # Slow to import.

    if not (transitions := rules.log(skill, ctx.obj.home)):
        raise PyctrlError(f"{skill} has no transitions yet. Teach or run it first.")
    for transition in transitions:
        ctx.obj.report(transition, [json.dumps(transition)])


@group.command(epilog=SHARED, context_settings={"ignore_unknown_options": True})  # For -2.5.
def threshold(
    ctx: Context,
    skill: Skill,
    value: Annotated[str | None, Argument(help="A reward, or none to clear it.")] = None,
) -> None:
    """Tell or set V-MIN's threshold.

    Below this value, a skill asks for a better way. A running robot heeds it at its next step.
    """
    from pyctrl.app import rules  # Slow to import.

    result = rules.threshold(skill, value, ctx.obj.home)
    line = f"{skill} has no threshold of its own."
    if result["threshold"] is not None:
        line = (
            f"{skill} asks to be shown a better way when it expects under {result['threshold']:g}."
        )
    ctx.obj.report(result, [line])
