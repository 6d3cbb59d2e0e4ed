"""Holds the stubs, the firmware table, the runtime and the reference page together."""

import ast
import re

import pytest

from movingcap.check.checker import check_source
from movingcap.project.typeshed import typeshed_files
from movingcap_shim.device.firmware import FIRMWARES, V13
from movingcap_shim.device.models import DEFAULT_MODEL
from tests.project.api_page import ALIASES, MODULES, PAGE, page, stub
from tests.support import ROOT
from tests.support_drive import output_of, run_text, source_of

# The runtime also takes the arguments of October 2025, which the stubs do not offer.
OLD_SURPLUS = {"refgo.open": 1, "refgo.read": 2, "refgo.write": 2}
SAMPLES = {
    "settings": "'UDP:5000'",
    "format": "'<B'",
    "data": "b'ab'",
    "digits": "'4142'",
    "separator": "':'",
    "typecode": "'B'",
    "items": "()",
    "text": "'TP'",
    "name": "'Move'",
    "fields": "('a',)",
    "expected": "'a'",
    "exception": "ValueError()",
    "file": "sys.stdout",
}


def members(body):
    found = {}
    for node in body:
        match node:
            case ast.ImportFrom(module, [ast.alias("*")]):
                found |= members(stub(module).body)
            case ast.FunctionDef(name) | ast.ClassDef(name) | ast.AnnAssign(ast.Name(name)):
                found[name] = node
    return {name: node for name, node in found.items() if not name.startswith("_")}


def objects():
    """How a script reaches each module and each object in one, with its stub's body."""
    yield from ((module, stub(module).body) for module in MODULES)
    yield "mcnet.McNet('UDP:5001')", members(stub("mcnet").body)["McNet"].body
    yield "array.array('B')", members(stub("array").body)["array"].body
    private = {node.name: node.body for node in stub("sys").body if isinstance(node, ast.ClassDef)}
    yield "sys.implementation", private["_Implementation"]
    yield "sys.stdout", private["_Stream"]


def functions():
    for owner, body in objects():
        for name, node in members(body).items():
            if isinstance(node, ast.ClassDef):
                node = next(one for one in node.body if getattr(one, "name", "") == "__init__")
            if isinstance(node, ast.FunctionDef) and owner not in ALIASES:
                yield pytest.param(f"{owner}.{name}", node, id=f"{owner}.{name}")


IMPORTS = f"import {', '.join(MODULES)}\n"


def test_there_is_a_stub_for_each_module():
    files = {path.stem for path in (ROOT / "stubs").glob("*.pyi")}
    assert files == set(MODULES) == V13.modules.keys() - {"builtins"}


@pytest.mark.parametrize(("owner", "body"), list(objects()), ids=[owner for owner, _ in objects()])
def test_stub_and_runtime_have_the_same_names(owner, body):
    names = output_of(f"{IMPORTS}for name in dir({owner}): print(name)", firmware="v13")
    assert {name for name in names if not name.startswith("_")} == members(body).keys()
    assert members(body).keys() == V13.modules.get(owner, members(body).keys())


@pytest.mark.parametrize(("name", "function"), list(functions()))
def test_stub_and_runtime_take_the_same_arguments(name, function):
    def refused(*arguments):
        call = f"{IMPORTS}{name}({', '.join(arguments)})"
        error = run_text(call, firmware="v13")["error"]
        return bool(error and error["type"] == "TypeError" and "argument" in error["message"])

    signature = function.args
    assert ast.get_docstring(function)
    assert [one.arg for one in signature.args + signature.kwonlyargs] in ([], ["self"])
    names = [one.arg for one in signature.posonlyargs if one.arg != "self"]
    values = [SAMPLES.get(name, "1") for name in names]
    required = len(names) - len(signature.defaults)
    for count in range(max(0, required - 1), len(names) + 1):
        assert refused(*values[:count]) == (count < required)
    assert refused(*values, *["1"] * (1 + OLD_SURPLUS.get(name, 0))) != bool(signature.vararg)
    if names:
        assert refused(*values[:-1], f"{names[-1]}={values[-1]}")

    expected = ast.unparse(function.returns)
    if expected in {"int", "bool", "None", "bytes"} and function.name not in {
        "__init__",
        "pack_into",
    }:
        unlock = "micropython.heap_unlock()" if function.name == "heap_lock" else ""
        script = f"{IMPORTS}x = {name}({', '.join(values)})\n{unlock}\nprint(type(x))"
        printed = output_of(script, firmware="v13")[-1]
        assert printed.endswith(f"<class '{expected.replace('None', 'NoneType')}'>")


@pytest.mark.parametrize("firmware", FIRMWARES.values(), ids=FIRMWARES)
def test_the_typeshed_has_the_firmwares_builtins_and_methods(firmware):
    builtins = members(ast.parse(typeshed_files(firmware)["stdlib/builtins.pyi"]).body)
    usable = {name for name, node in builtins.items() if "type_check_only" not in ast.unparse(node)}
    public = {name for name in firmware.builtins if not name.startswith("_")}
    assert usable == public - {"slice"}
    for name in firmware.methods.keys() & firmware.builtins:
        methods = firmware.methods[name]
        assert members(builtins[name].body).keys() == {m for m in methods if not m.startswith("_")}


@pytest.mark.parametrize("firmware", FIRMWARES.values(), ids=FIRMWARES)
def test_only_v13_takes_a_namedtuples_fields_in_one_string(firmware):
    text = typeshed_files(firmware)["stdlib/collections/__init__.pyi"]
    assert ("fields: list[str] | tuple[str, ...] | str" in text) == (firmware is V13)


def test_every_example_passes_check_and_runs():
    examples = re.findall(r"```python\n(.*?)```", page(), re.DOTALL)
    assert len(examples) > 30
    start = f"{IMPORTS}mc.EnableDrive()\nnet = mcnet.McNet('UDP:5001')\n"
    for example in examples:
        findings = check_source(source_of(start + example), firmware=V13, model=DEFAULT_MODEL)
        assert [str(found) for found in findings if found.severity == "error"] == [], example
        assert run_text(start + example, 5, firmware="v13")["error"] is None, example


def test_the_reference_page_is_up_to_date():
    assert PAGE.read_text(encoding="utf-8") == page(), "run: python -m tests.project.api_page"
