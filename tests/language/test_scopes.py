"""The one name resolver, held against the host's own."""

import ast
import symtable

import pytest

from movingcap_shim.runtime.syntax.scopes import Names, Role
from tests.support import dialect_cases


def homes(text):
    """For each read of `x`, the line of the scope that owns it. 0 is the module."""
    reads = [e for e in Names(ast.parse(text)).occurrences if (e.name, e.role) == ("x", Role.READ)]
    return [each.variable and getattr(each.variable.scope.node, "lineno", 0) for each in reads]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x", [None]),
        ("x = 1\ndef f():\n x\n x = 2", [2]),
        ("def f():\n global x\n x = 1\nx", [0]),
        ("def f(x):\n def g():\n  global x\n  def h(): x", [None]),
        ("def f(x):\n def g():\n  nonlocal x\n  x = 2\n  x", [1]),
        ("x = 1\ndef f():\n nonlocal x\n x", [None]),
        ("x = 1\ndef f(x=x): x", [0, 2]),
        ("x = 1\n[x for x in x]", [0, 2]),
        ("x = 1\nclass A:\n x = x\n x\n def m(self): x", [0, 2, 0]),
        ("def f():\n try: pass\n except E as x: x", [1]),
        ("def f():\n import x.y\n x", [1]),
        ("def f():\n del x\n x", [1]),
    ],
)
def test_the_owner_of_a_name(text, expected):
    assert homes(text) == expected


def test_a_star_import_binds_what_the_module_has():
    names = Names(ast.parse("from a import *\nfrom b import *"), {"a": ["x"]})
    assert list(names.module.variables) == ["x"]
    assert [each.name for each in names.occurrences] == ["*", "x", "*"]


def test_who_reads_and_assigns_from_another_function():
    text = "a = b = c = 1\n[a for _ in b]\ndef f():\n global c\n c = b"
    variables = Names(ast.parse(text)).module.variables
    flags = [(variables[name].captured, variables[name].shared) for name in "abc"]
    assert flags == [(False, False), (True, False), (False, True)]


def test_every_function_has_the_locals_that_the_host_finds():
    compared = 0
    for case in dialect_cases():
        text = case["source"]
        if case["v13"]["outcome"] != "ok" or " for " in text or "self.__" in text:
            continue  # Newer hosts inline comprehensions, and all mangle private names.
        if case["topic"].startswith("accepted-only") or "\t" in text:
            continue
        tables, expected = [symtable.symtable(text, "case", "exec")], []
        for table in tables:
            tables += table.get_children()
            if isinstance(table, symtable.Function) and table.get_name() != "__annotate__":
                expected.append(sorted(set(table.get_locals()) - {".0"}))
        scopes = Names(ast.parse(text)).scopes.values()
        own = [sorted(each.variables) for each in scopes if each.parent and not each.is_class]
        assert sorted(own) == sorted(expected), case["id"]
        compared += len(own)
    assert compared > 100
