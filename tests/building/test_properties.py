"""A built program behaves like its sources."""

import ast
import builtins
from types import ModuleType

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from movingcap.build import BuildError, load_script
from movingcap.build.minify import minified
from movingcap_shim.device.firmware import BASE, EXTENDED
from movingcap_shim.runtime.source import Source
from movingcap_shim.runtime.syntax import parse, parse_tolerantly
from tests.building.support import write
from tests.support import dialect_cases

# Few names, so that they clash: with each other, with builtins and with those that we make up.
VALUES = ("x", "y", "a_x", "max")
FUNCTIONS = ("f", "g", "abs")
MODULES = ("a", "b", "c", "main")


def module_text(random, earlier):
    """Every module defines every name, so most programs run to their end."""
    imported = [name for name in earlier if random.random() < 0.8]

    def dotted(names):
        module = random.choice([None, None, *imported])
        return f"{module}.{random.choice(names)}" if module else random.choice(names)

    def value():
        literal = str(random.randrange(100))
        return random.choice([dotted(VALUES), f"{dotted(VALUES)} + {literal}", literal])

    def from_import(names):
        source = random.choice(earlier)
        return f"from {source} import {random.choice(names)} as {random.choice(names)}"

    def function(name):
        local, shared = random.sample(VALUES, 2)
        body = random.choice(
            [
                "pass",
                f"global {shared}\n    {shared} += 1",
                f"{shared} = {local} * 2",
                f"if {local}:\n        {dotted(VALUES) if imported else local} = {local}",
                from_import(VALUES) if earlier else "pass",
            ]
        )
        return f"def {name}({local}={value()}):\n    {body}\n    return {value()}"

    lines = [f"import {name}" for name in imported]
    if random.random() < 0.3:
        lines.append("print(max(1, 2), abs(-3))")
    for names in (VALUES, FUNCTIONS):
        for name in names:
            if earlier and random.random() < 0.3:
                lines.append(f"from {random.choice(earlier)} import {name}")
            else:
                lines.append(function(name) if names is FUNCTIONS else f"{name} = {len(lines)}")
    statements = [
        lambda: f"{dotted(VALUES)} = {value()}",
        lambda: f"print({value()}, {dotted(FUNCTIONS)}()); print(__name__)",
        lambda: f"print([{value()} for {random.choice(VALUES)} in (1, 2)])",
        lambda: f"class K:\n    x = {value()}\n    y = {value()}\nprint(K.x, K.y)",
        lambda: function(random.choice(FUNCTIONS)),
        lambda: from_import(random.choice([VALUES, FUNCTIONS])) if earlier else "pass",
        lambda: f"from {earlier[0]} import *" if earlier else "pass",
    ]
    lines += [random.choice(statements)() for _ in range(random.randrange(5))]
    if len(earlier) == len(MODULES) - 1:
        lines += [f"print({dotted(FUNCTIONS)}(), {value()}, {value()})" for _ in range(4)]
    return "\n".join(lines) + "\n"


def behaviour(files):
    """What CPython prints, with real modules, and the kind of error that ends it."""
    output, modules = [], {}

    def load(name, *_):
        if name not in modules:
            module = modules[name] = ModuleType("__main__" if name == "main" else name)
            vars(module)["__builtins__"] = names
            exec(files[name], vars(module))
        return modules[name]

    names = {**vars(builtins), "__import__": load, "print": lambda *values: output.append(values)}
    try:
        load("main")
    except NameError:
        output.append("NameError")
    return output


@settings(max_examples=80)
@given(st.randoms(use_true_random=True))
def test_random_programs(tmp_path_factory, random):
    files = {name: module_text(random, MODULES[:n]) for n, name in enumerate(MODULES)}
    script = write(tmp_path_factory.getbasetemp() / "random", **files)
    try:
        source = load_script(script, BASE, minify=random.random() < 0.3)
    except BuildError as refusal:
        assert "may run later or never" in refusal.detail
        return
    assert behaviour({"main": source.data}) == behaviour(files)
    for node in parse(source.data, BASE).body:
        assert source.locate(node.lineno).path == source.locate(node.end_lineno).path


def code_of(data):
    """The tree with its line numbers, without docstrings and `pass`."""
    tree = parse(data, EXTENDED)
    for node in ast.walk(tree):
        for name in ("body", "orelse", "finalbody"):
            if isinstance(block := getattr(node, name, None), list):
                block[:] = [each for each in block if not is_idle(each)]
    return ast.dump(tree), [node.lineno for node in ast.walk(tree) if hasattr(node, "lineno")]


def is_idle(node):
    text = isinstance(node, ast.Expr) and isinstance(getattr(node.value, "value", None), str)
    return text or isinstance(node, ast.Pass)


AWKWARD = [
    'def f():\n    """Only this."""\nclass A: "a"; x = 1; "b"\n',
    'x = ["a",\n     "not a docstring"\n    ]\ny = "" "a" if 0 else 0\n',
    "x = 1 if 1 .to_bytes else - -2\nif x and \\\n   \\\n   x: pass\n",
    'if 1:\n\t("a"\n\t "b")\nelse:\n\t"""c\n\t"""; x = """\n#id no\n # noqa\n"""\n"end"',
    "from . import a\nfrom .. import b\nx = 0xE + 1 or b'a'\n",
]


@pytest.mark.parametrize("text", AWKWARD)
def test_minifying_awkward_text(text):
    assert code_of(minified(Source.from_text(text), EXTENDED).data) == code_of(text.encode())


def test_minifying_keeps_the_code_and_lines_of_every_recorded_script():
    sources = [Source.from_text(case["source"]) for case in dialect_cases()]
    sources = [each for each in sources if not parse_tolerantly(each.data, EXTENDED).refusals]
    assert len(sources) > 250
    for source in sources:
        small = minified(source, EXTENDED).data
        assert code_of(small) == code_of(source.data), source.data
        assert len(small) <= len(source.data)


def test_minifying_keeps_only_the_comments_that_are_read():
    text = "#id a\n# why\nif x:  # noqa: MC201\n    y = f(1, 2)  # how\n#private\n"
    small = minified(Source.from_text(text), BASE).data.decode()
    assert small == "#id a\n\nif x:# noqa: MC201\n y=f(1,2)\n#private\n"
