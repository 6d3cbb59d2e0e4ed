"""`run` against what the drive's interpreter did."""

import json

import pytest

from benchmarks.dialect_run import JUDGED, observe
from movingcap_shim.device.firmware import FIRMWARES
from tests.support import DATA, dialect_cases
from tests.support_language import run

NAMES = json.loads((DATA / "dialect_names.json").read_text(encoding="utf-8"))
SAMPLES = {"str": "''", "bytes": "b''", "list": "[]", "tuple": "()", "dict": "{}", "int": "1"}


@pytest.mark.parametrize("name", FIRMWARES)
def test_every_recorded_case(name):
    wrong = {}
    for case in dialect_cases():
        seen = observe(case["source"], FIRMWARES[name])
        if any(seen[key] != case[name][key] for key in JUDGED):
            wrong[case["id"]] = seen
    assert wrong == {}


@pytest.mark.parametrize("name", FIRMWARES)
@pytest.mark.parametrize("kind", SAMPLES)
def test_a_type_has_exactly_the_recorded_methods(name, kind):
    candidates = sorted({*dir(eval(kind)), *NAMES["extended"][kind]})
    script = f"""
        def has(value, name):
            try:
                eval("value." + name, {{"value": value}})
            except AttributeError:
                return False
            return True
        for owner in ({SAMPLES[kind]}, {kind}):
            print([n for n in {candidates} if hasattr(owner, n)], sorted(dir(owner)))
            print([n for n in {candidates} if has(owner, n)])
    """
    expected = sorted(NAMES[name][kind])
    assert (
        run(script, FIRMWARES[name]).splitlines() == [f"{expected} {expected}", f"{expected}"] * 2
    )


@pytest.mark.parametrize("name", FIRMWARES)
def test_modules_have_exactly_the_recorded_names(name):
    for module in ("builtins", "gc", "micropython", "ustruct", "collections"):
        printed = run(f"import {module}\nprint(sorted(dir({module})))", FIRMWARES[name])
        if module in NAMES[name]:
            assert printed == str(sorted(NAMES[name][module]))
        else:
            assert printed == f"ImportError: no module named '{module}'"
