"""Expert templates for the commands: their list, and what is recommended for a skill."""

from dataclasses import replace
from pathlib import Path

from pyctrl.learning.explain import summary
from pyctrl.learning.skill import Skill
from pyctrl.learning.templates import published
from pyctrl.learning.templates.forms import portfolio
from pyctrl.learning.templates.recommender import Advice, Grounding, recommend
from pyctrl.learning.templates.words import grounding_json, named
from pyctrl.planning.options import Options
from pyctrl.world.errors import BadInput
from pyctrl.world.forms import Json

_MOST_NAMED = 3


def listing(path: Path | None) -> Json:
    known = portfolio(path)
    rows = [
        {"name": name, "own": name in known.own, "used": name in known.templates}
        | template.model_dump(by_alias=True)
        for name, template in known.all.items()
    ]
    return {"file": str(path), "templates": rows}


def _why(advice: Advice, found: list[Grounding], as_published: bool) -> str:
    best, lead = found[0], advice.piece.lead
    others = [name for name in dict.fromkeys(g.name for g in found) if name != best.name]
    also = f"; also recommended: {', '.join(others[:_MOST_NAMED])}" * bool(others)
    if as_published:
        return f"{lead} may go by the expert template {named(best, {})}, as published{also}"
    prior = f" and a prior of {best.template.prior:g}" * (best.template.prior > 0)
    effect = (
        f"It decides the place, since what was learned without it has {advice.learned:.1f}"
        if best.overrules
        else "That is no better than what was learned, which stands"
    )
    return (
        f"for {lead}, the expert template {named(best, {})} is recommended, "
        f"with evidence of {best.evidence:.1f}{prior}. {effect}{also}"
    )


def _summary(skill: Skill, decided: dict[str, str]) -> str:
    """`decided` has the words for the objects whose learned places give way."""
    rest = (r for r in skill.relations if r.object not in decided or r.reference in skill.moved)
    words, own = summary(replace(skill, relations=tuple(rest))), ", ".join(decided.values())
    if "nothing yet" in words:
        return words.replace("nothing yet", own)
    return f"{own}, {words.removesuffix(', anywhere on the table')}"


def with_recommended(page: Json, skill: Skill, options: Options) -> Json:
    """Adds to what `teach` or `show` says of a skill. The choice itself is made in each plan."""
    search = options.search
    if search.expert_templates == "off" or search.method != "default":
        return page | {"expert_templates": []}
    try:
        known = portfolio(options.template_file)
    except BadInput as error:  # What was taught is stored by now, so this must not fail.
        return page | {"expert_templates": [], "notes": [*page.get("notes", ()), str(error)]}
    as_published = search.expert_templates == "published"
    rows, lines, decided = list[Json](), list[str](), dict[str, str]()
    for advice in recommend(skill, known):
        piece, found = advice.piece, list(advice.recommended)
        if as_published:
            found = [histograms.grounding for histograms in published.recommended(advice)]
        rows += [grounding_json(piece, g, {}) | {"overrules": g.overrules} for g in found]
        lines += [_why(advice, found, as_published)] if found else []
        if found and found[0].overrules:
            decided[piece.lead] = f"{piece.lead} by the expert template {named(found[0], {})}"
    page = page | {"expert_templates": rows}
    if "details" in page:
        page["details"] = [*page["details"], *lines]
    if decided:
        page["summary"] = _summary(skill, decided)
    if decided and "notes" in page:
        page["notes"] = [
            note
            for note in page["notes"]
            if not any(f"no place for {id}." in note for id in decided)
        ]
    return page
