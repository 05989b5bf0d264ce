"""Atoms, logs, models and problems come back as they were written, and slips are named."""

import json
import re

import numpy as np
import pytest

from pyctrl.learning.rules import forms
from pyctrl.learning.rules.atoms import atom_from_text, literal_from_text, literal_to_text
from pyctrl.learning.rules.model import DeicticRule, Model, Operator
from pyctrl.learning.rules.predict import probabilities
from pyctrl.learning.rules.reading import read_log, read_model, read_problem
from pyctrl.learning.rules.words import model_in_words
from pyctrl.world.errors import BadInput
from pyctrl.world.symbols import Literal, Transition
from tests import exchange
from tests.support import example

LINE = {"objects": ["a", "b"], "state": ["at(a)"], "action": "go(b)", "next": ["at(b)"]}
READ = Transition(("a", "b"), frozenset({("at", "a")}), ("go", "b"), frozenset({("at", "b")}))
MODEL = Model((Operator(Literal("at", (0,)), 1, (), Literal("go", (0,))),))
PRADA = example("exchange.md", "text")


@pytest.fixture
def saved(tmp_path):
    def save(content, encoding="utf-8"):
        text = content if isinstance(content, str) else json.dumps(content)
        (tmp_path / "file").write_bytes(text.encode(encoding))
        return tmp_path / "file"

    return save


def test_any_name_comes_back():
    rng, pieces = np.random.default_rng(0), [*"a,()\"'\\ ?-!~¬é杯\u00a0", "not "]
    for _ in range(1000):
        names = ["".join(rng.choice(pieces, rng.integers(1, 4))) for _ in range(rng.integers(1, 4))]
        if all(name.strip() for name in names):
            literal = Literal(names[0], tuple(names[1:]), bool(rng.integers(2)))
            assert literal_from_text(literal_to_text(literal)) == literal


@pytest.mark.parametrize(
    ("text", "atom"),
    [
        (" on( red cup , b ) ", ("on", "red cup", "b")),
        ("not-flat", ("not-flat",)),
        ("p( )", ("p",)),
    ],
)
def test_atoms_are_read_as_typed(text, atom):
    assert atom_from_text(text) == atom


@pytest.mark.parametrize(
    "text", ["", "on(a", "on(a,)", "(on a b)", "on a b", "not p(a)", "p(?X)", "p(q(a))", "p(a\0)"]
)
def test_what_is_no_atom_is_refused(text):
    with pytest.raises(ValueError, match=r"atom|negated|variable|printable"):
        atom_from_text(text)


@pytest.mark.parametrize("seed", range(10))
def test_models_and_problems_keep_their_meaning(seed):
    rng = np.random.default_rng(seed)
    model, problem = exchange.random_model(rng, rules=seed % 2), exchange.random_problem(rng)
    back = forms.model_from_json(json.loads(json.dumps(forms.model_json(model))))
    for action in problem.actions:
        step = problem.objects, problem.state, action
        assert probabilities(back, *step) == probabilities(model, *step)
    assert forms.problem_from_json(forms.problem_json(problem), model) == problem
    shown = Transition(problem.objects, problem.state, problem.actions[0], frozenset(), True)
    assert forms.transition_from_json(forms.transition_json(shown)) == shown


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (f"{json.dumps(LINE)}\r\n\r\n{json.dumps(LINE | {'reward': 1})}", "utf-16"),
        (f"\ufeff{json.dumps(LINE)}\n" * 2, "utf-8"),
        (json.dumps([LINE, LINE], indent=2), "utf-8-sig"),
    ],
)
def test_logs_are_read_as_people_save_them(saved, text, encoding):
    assert read_log(saved(text, encoding)) == [READ, READ]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (json.dumps(LINE)[:-9], "line 3: not valid JSON"),
        ("7", "line 3: should be an object"),
        (LINE | {"next": None}, "line 3, next: field required"),
        (LINE | {"state": ["at(c)"]}, "line 3: at(c) names 'c', which is not in `objects`"),
        (LINE | {"next": ["at(a,b)"]}, "line 3: at(a,b) names 2 objects, but at takes 1 in line 1"),
        (LINE | {"action": "go(b"}, "line 3, action: 'go(b' is no atom"),
        (LINE | {"objects": ["a", "b", "a"]}, "line 3, objects: 'a' is listed twice"),
    ],
)
def test_a_bad_line_is_named(saved, line, message):
    line = line if isinstance(line, str) else json.dumps(line)
    with pytest.raises(BadInput, match=re.escape(f"file, {message}")):
        read_log(saved(f"{json.dumps(LINE)}\n\n{line}\n{json.dumps(LINE)}\n"))


def rule(*outcomes):
    listed = [{"probability": p, "then": then} for p, then in outcomes]
    return {"rules": [{"action": "go(?X)", "outcomes": listed}]}


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"format": "pyctrl.rules/2"}, "Update pyctrl"),
        ({"operators": [{"then": "p()"}]}, "operators[0].action: field required"),
        ({"operators": [{"action": None, "then": "p()", "if": []}]}, "operators[0].if"),
        ({"operators": [{"action": "not go()", "then": "p()"}]}, "cannot be negated"),
        (rule((0.7, ["p()"]), (0.5, [])), "rules[0]: its probabilities add up to 1.2"),
        (rule((1, ["at(?Y)"])), "a variable that is in neither"),
    ],
)
def test_a_bad_model_is_refused(saved, fields, message):
    with pytest.raises(BadInput, match=re.escape(message)):
        read_model(saved({"format": forms.MODEL} | fields))


def test_libprada_rules_are_read(saved):
    default = (
        "#rules = 2\nACTION:\n default()\nCONTEXT:\n --\nOUTCOMES:\n .5 <no-change>\n .5 <noise>\n"
    )
    body = Literal("at", (1,)), Literal("road", (1, 0)), Literal("wet", (0,), False)
    outcome = 0.8, (Literal("at", (0,)), Literal("at", (1,), False))
    expected = Model(rules=(DeicticRule(Literal("drive", (0,)), body, (outcome,)),))
    assert read_model(saved(default + PRADA)) == expected
    assert read_model(saved(PRADA.replace(") ", "), ").replace(":\n ", ":"))) == expected


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("-wet(X)", "size(X)==2", "line 4: cannot read '==2'"),
        ("0.8", "0,8", "line 6: an outcome begins with a probability"),
        ("CONTEXT:", "", "line 5: CONTEXT: is missing"),
        ("0.2", "0.9", "the rule at line 1: its probabilities add up to 1.7"),
    ],
)
def test_what_libprada_has_and_we_lack_is_refused(saved, old, new, message):
    with pytest.raises(BadInput, match=re.escape(message)):
        read_model(saved(PRADA.replace(old, new)))


def test_a_problem_takes_the_models_actions_and_a_chain_as_its_order(saved):
    chain = ["at(a)", "at(b)", "not at(a)"]
    fields = {"objects": ["a", "b"], "state": [], "goal": ["at(b)"], "order": [chain]}
    problem, (a, b, c) = read_problem(saved(fields), MODEL), map(literal_from_text, chain)
    assert (problem.actions, problem.order) == ((("go", "a"), ("go", "b")), ((a, b), (b, c)))


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"goal": []}, "asks for nothing"),
        ({"goal": ["at(kitchn)"]}, "Did you mean 'kitchen'?"),
        ({"state": ["at()"]}, "at takes 1 in the model"),
        ({"order": [["at(kitchen)"]]}, "two literals or more"),
        ({"objects": list(map(str, range(99))), "actions": ["f(?X,?Y,?Z)"]}, "over 100,000"),
    ],
)
def test_a_bad_problem_is_refused(saved, fields, message):
    with pytest.raises(BadInput, match=re.escape(message)):
        read_problem(saved({"objects": ["kitchen"], "state": [], "goal": ["p"]} | fields), MODEL)


def test_symbols_of_scenes_are_told_in_english_and_no_doubt_is_rounded_away():
    body = Literal("clear", (0,)), Literal("is_tray", (0,)), Literal("stable", (1,), False)
    model = Model((Operator(Literal("on", (1, 0)), 0.999, body, Literal("put_on", (1, 0)), 7),))
    assert list(model_in_words(model, of_scenes=True))[:2] == [
        "put_on(?X,?Y)",
        "  1. If ?Y is clear, ?Y is tray and ?X is not stable: "
        "?X is then on ?Y over 99% of the time (7 cases).",
    ]
