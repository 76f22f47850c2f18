"""The checks can fail, and additions pass."""

import argparse
import json
from types import SimpleNamespace

import pytest

from tests.promises.comparison import broken
from tests.promises.names import describe_parameters
from tests.promises.offers import describe_commands
from tests.promises.problems import ANGLES_DEG, TRANSMITTER
from tests.promises.releases import assert_same_answer, promised
from tests.promises.routes import describe_routes
from tests.stack import ROOT

DOCUMENT = (ROOT / "openapi" / "openapi.json").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("function", "fault"),
    [
        (lambda a, b=1, c=2, *, d=3, e=4: 0, None),
        (lambda a=0, b=1, d=3: 0, None),
        (lambda a, b=1: 0, "d: is gone"),
        (lambda a, b=2, *, d=3: 0, "b: lost 'default 1'"),
        (lambda a, b, *, d=3: 0, "b: lost 'default 1'"),
        (lambda a, b=1, *, d=3, e: 0, "e: is new and required"),
        (lambda a, c=2, b=1, *, d=3: 0, "b: lost 'position 1'"),
        (lambda a, /, b=1, *, d=3: 0, "a: lost 'keyword'"),
    ],
)
def test_parameters(function, fault):
    before = describe_parameters(lambda a, b=1, *, d=3: 0)
    assert broken(before, describe_parameters(function)) == ([fault] if fault else [])


def require(schema, name):
    schema["properties"].setdefault(name, {"type": "number"})
    schema["required"].append(name)


@pytest.mark.parametrize(
    ("component", "change", "fault"),
    [
        ("Options", lambda it: it["properties"].update(new={"type": "number"}), None),
        ("Result", lambda it: require(it, "new"), None),
        ("Problem", lambda it: it["required"].remove("y"), None),
        ("Options", lambda it: require(it, "new"), "options new: is new and required"),
        ("Options", lambda it: require(it, "gap"), "options gap: lost 'optional'"),
        ("Options", lambda it: it["properties"]["gap"].update(default=1), "'default 0.0001'"),
        ("Options", lambda it: it["properties"]["gap"].update(type="string"), "lost 'number'"),
        ("Penalty", lambda it: it["properties"]["kind"]["enum"].remove("log"), "'value log'"),
        # The other kinds of result have these fields too, which must not hide the loss.
        ("DoaResult", lambda it: it["properties"].pop("objective"), "result objective: is gone"),
        ("DoaResult", lambda it: it["required"].remove("seconds"), "seconds: lost 'present'"),
    ],
)
def test_fields(component, change, fault):
    document = json.loads(DOCUMENT)
    change(document["components"]["schemas"][component])
    faults = broken(describe_routes(json.loads(DOCUMENT)), describe_routes(document))
    assert {line.endswith(fault or "") for line in faults} == ({True} if fault else set())


def test_components_may_be_renamed_but_routes_may_not():
    def faults(text):
        return broken(describe_routes(json.loads(DOCUMENT)), describe_routes(json.loads(text)))

    assert faults(DOCUMENT.replace('Noise"', 'Errors"')) == []
    assert faults(DOCUMENT.replace('"/healthz"', '"/health"')) == ["GET /healthz: is gone"]


def test_flags():
    def command(flag="--rule", **options):
        parser = argparse.ArgumentParser()
        parser.add_argument(flag, **{"choices": "ab", "default": "a"} | options)
        return describe_commands(parser, parser)

    assert broken(command(), command(choices="abc")) == []
    assert broken(command(), command("--rules")) == ["stls --rule: is gone"]
    assert broken(command(), command(choices="a")) == ["stls --rule: lost 'value b'"]
    assert broken(command(), command(default="b")) == ["stls --rule: lost 'default a'"]
    assert broken(command(), command(required=True)) == ["stls --rule: lost 'optional'"]


def test_a_changed_answer_fails():
    result = SimpleNamespace(**promised("1.0.0", "answers")["doa"])
    assert_same_answer("1.0.0", "doa", result)
    result.angles_deg[0] += 0.05
    with pytest.raises(AssertionError, match="doa: angles_deg"):
        assert_same_answer("1.0.0", "doa", result)


def test_the_applications_frozen_answers_are_the_truth():
    answers = promised("1.0.0", "answers")
    assert answers["doa"]["angles_deg"] == pytest.approx(ANGLES_DEG, abs=0.02)
    assert answers["spectrum-sensing"]["position"] == pytest.approx(TRANSMITTER, abs=0.5)
