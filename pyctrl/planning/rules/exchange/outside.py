"""A script: ENGINE SECONDS. Solves the working folder's PDDL, and writes answer.json there."""

import json
import resource
import sys
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any


def answer(engine: str, limit_s: float) -> dict[str, Any]:
    factory = import_module("unified_planning.environment").get_environment().factory
    engines = [n for n in factory.engines if factory.engine(n).is_oneshot_planner()]
    if engine not in engines:
        return {"engines": sorted(name for name in engines if "[" not in name)}
    reader = import_module("unified_planning.io").PDDLReader()
    problem = reader.parse_problem("domain.pddl", "problem.pddl")
    with factory.OneshotPlanner(name=engine) as planner:
        if lacks := problem.kind.features - planner.supported_kind().features:
            return {"status": f"it cannot plan with {', '.join(sorted(lacks))}".lower()}
        result = planner.solve(problem, timeout=limit_s)
    if result.plan is None:
        return {"status": result.status.name}
    plan = [[step.action.name, *map(str, step.actual_parameters)] for step in result.plan.actions]
    return {"status": result.status.name, "plan": plan}


if __name__ == "__main__":
    # An engine has a session of its own, and would outlive an interrupt without this.
    with suppress(ValueError):  # There is a lower limit already.
        resource.setrlimit(resource.RLIMIT_CPU, (round(float(sys.argv[2])) + 60,) * 2)
    Path("answer.json").write_text(json.dumps(answer(sys.argv[1], float(sys.argv[2]))), "ascii")
