"""How to search, and how fast to move."""

import os
from dataclasses import dataclass, field
from pathlib import Path

from pyctrl import _core

_CORES = len(os.sched_getaffinity(0))


@dataclass(frozen=True)
class Search:
    """From `backup` on, these are for the published method, with the thesis's values."""

    method: str = "default"
    expert_templates: str = "default"
    crowd: str = "default"
    deadline_s: float = 0.0
    threads: int = 0
    motion: str = "dmp"
    sweep: str = "planned"
    strokes: int = 1  # Of a sweeping plan, before the next look.
    hover_m: float = 0.002
    relation: str = "default"
    metric: str = "lmnn"  # Between relations.
    backup: str = "max"
    selection: str = "boltzmann"
    epsilon: float = 0.2
    template_ratio: float = 1.0
    no_op: bool = True
    affordability: bool = True
    lazy: bool = True
    iterations: int = 50_000
    bandwidth: float = 0.05
    compactness: float = 0.05
    vote_samples: int = 5
    action_cost: float = 0.001

    @property
    def thread_count(self) -> int:
        return self.threads or min(_CORES, 4)


@dataclass(frozen=True)
class Rules:
    method: str = "v-min"
    explore: bool = False
    v_min: float | None = None
    avoid_dead_ends: bool = True
    steps: int = 30  # Of a run that has a reward and no goal.
    beat_s: float = 1.5  # How long such a run waits for people after each step.
    engine: str = ""  # Of unified-planning, in place of the core's planner.


@dataclass(frozen=True)
class Options:
    seed: int = 0
    speed: float = 0.5  # Share of the joints' limits.
    period_s: float = 0.008
    move_unknown: bool = False  # Whether objects that the skill never saw may be set aside.
    max_tool_speed_m_s: float = 0.9
    search: Search = field(default_factory=Search)
    rules: Rules = field(default_factory=Rules)
    still_s: float = 2.0  # How long the table must lie still after a person's move.
    turn_s: float = 30.0  # How long such a move is waited for.
    template_file: Path | None = None  # The user's expert templates, if that file exists.

    def motion(self) -> _core.MotionSettings:
        return _core.MotionSettings(
            period_s=self.period_s,
            speed=self.speed,
            max_tool_speed_m_s=self.max_tool_speed_m_s,
            seed=self.seed,
        )
