"""`run` against what the drive's interpreter did."""

import array
import json

import pytest

from benchmarks.dialect_run import observe
from movingcap_shim.device.firmware import FIRMWARES
from tests.support import DATA, dialect_cases
from tests.support_language import run

NAMES = json.loads((DATA / "dialect_names.json").read_text(encoding="utf-8"))
SAMPLES = {
    "str": "''",
    "bytes": "b''",
    "list": "[]",
    "tuple": "()",
    "dict": "{}",
    "int": "1",
    "object": "object()",
    "array.array": "array.array('B')",
}
MODULES = sorted(NAMES["v13"].keys() - {*SAMPLES, "range"})
OUR_OWN_LINES = {"eval-limits-1": 3, "lexer-limits-3": 2}
"""The drive names a line of the text given to `eval`, and none for `\\N{...}`."""


@pytest.mark.parametrize("name", FIRMWARES)
def test_every_recorded_case(name):
    """Outcome, output, and the error's type, text and line."""
    wrong = {}
    for case in dialect_cases():
        expected = {"message": None, **case[name]}
        if case["id"] in OUR_OWN_LINES:
            expected["line"] = OUR_OWN_LINES[case["id"]]
        seen = observe(case["source"], FIRMWARES[name])
        if any(seen[key] != expected.get(key) for key in seen):
            wrong[case["id"]] = seen
    assert wrong == {}


def test_the_results_stay_with_every_short_cut_of_the_translation_closed():
    """These words make the translation expect reflection, bytes and objects anywhere."""
    wary = "\nif 0: eval, isinstance, __eq__\n"
    cases = [case for case in dialect_cases() if case["v13"]["outcome"] != "compile_error"]
    seen = {case["id"]: observe(case["source"] + wary, FIRMWARES["v13"]) for case in cases}
    assert seen == {case["id"]: observe(case["source"], FIRMWARES["v13"]) for case in cases}


def recorded_names(name, kind):
    """The record leaves out what every object has, and the name of a type."""
    return sorted({*NAMES[name][kind], *(["__class__"] if FIRMWARES[name].cpython_compat else [])})


@pytest.mark.parametrize(
    ("name", "kind"),
    [(name, kind) for name in FIRMWARES for kind in SAMPLES if kind in NAMES[name]],
)
def test_a_type_has_exactly_the_recorded_methods(name, kind):
    candidates = sorted({*dir(eval(kind, {"array": array})), *NAMES["v13"][kind]})
    script = f"""
        {"import array" if kind == "array.array" else ""}
        def has(value, name):
            try:
                eval("value." + name, {{"value": value}})
            except AttributeError:
                return False
            return True
        for owner in ({SAMPLES[kind]}, {kind}):
            print([n for n in {candidates} if hasattr(owner, n)])
            print([n for n in {candidates} if has(owner, n)])
            print([n for n in sorted(dir(owner)) if n != "__name__"])
    """
    assert run(script, FIRMWARES[name]).splitlines() == [str(recorded_names(name, kind))] * 6


@pytest.mark.parametrize("name", FIRMWARES)
@pytest.mark.parametrize("module", MODULES)
def test_modules_have_exactly_the_recorded_names(name, module):
    printed = run(f"import {module}\nprint(sorted(dir({module})))", FIRMWARES[name])
    # The record has `ucollections` only for v13, but says of it "as before".
    recorded_as = "collections" if module == "ucollections" else module
    if recorded_as in NAMES[name]:
        assert printed == str(recorded_names(name, recorded_as))
    else:
        assert printed == f"ImportError: no module named '{module}'"
