"""Abdo's teach-and-improvise, as published: the baseline that the default must beat."""

from functools import lru_cache

from pyctrl import _core
from pyctrl.learning.skill import Skill
from pyctrl.planning.options import Search
from pyctrl.world.geometry import from_quaternion, pose


@lru_cache(maxsize=8)
def lore_of(
    skill: Skill, roles: tuple[str, ...], bandwidth: float, compactness: float
) -> _core.Lore:
    index = {id: i for i, id in enumerate((None, *roles))}
    showings = [
        _core.Showing(
            [
                pose(),
                *(
                    from_quaternion(p[:3], p[3:]) if (p := s.start.get(id)) else None
                    for id in roles
                ),
            ],
            [(index[id], from_quaternion(p[:3], p[3:])) for id, p in s.moves if id in index],
        )
        for s in skill.showings
    ]
    experience = {
        (index[p.object], index[p.reference]): (p.uses, p.votes)
        for p in skill.practice
        if p.method == "published" and {p.object, p.reference} <= index.keys()
    }
    return _core.Lore(showings, bandwidth, compactness, experience)


def settings_of(search: Search, seed: int) -> _core.SearchSettings:
    return _core.SearchSettings(
        bellman=search.backup == "bellman",
        epsilon_greedy=search.selection == "epsilon-greedy",
        epsilon=search.epsilon,
        template_ratio=search.template_ratio,
        vote_samples=search.vote_samples,
        action_cost=search.action_cost,
        no_op=search.no_op,
        affordability=search.affordability,
        lazy=search.lazy,
        iterations=search.iterations,
        deadline_s=search.deadline_s,
        seed=seed,
    )
