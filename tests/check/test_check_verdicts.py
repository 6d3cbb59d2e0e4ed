"""An error means that the line fails on the drive: held against recordings and the runtime."""

import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from movingcap.running.scenario import Scenario
from movingcap.running.simulation import Simulation
from movingcap_shim.device.firmware import BASE, EXTENDED, FIRMWARES
from movingcap_shim.runtime.source import Source
from tests.support import dialect_cases
from tests.support_check import errors, findings, inspected, own_errors, scripts


def failing_line(text):
    with Simulation(Source.from_text(text), Scenario()) as simulation:
        error = simulation.run(None).error
    return error and (error.failed_at or error.location).line


UNCALLED = ["never-executed-1"]
"""They work, and have a failing line in a function that nothing calls. That counts as an error."""


@pytest.mark.parametrize("firmware", FIRMWARES.values(), ids=FIRMWARES)
def test_each_recorded_case_has_its_verdict(firmware):
    missed, false = [], []
    for case in dialect_cases():
        works = case[firmware.name]["outcome"] == "ok"
        if works == bool(own_errors(case["source"], firmware)):
            (false if works else missed).append(case["id"])
    assert (missed, false) == ([], UNCALLED)


def test_without_the_start_run_each_failing_case_still_has_a_finding():
    """As in the editor."""
    silent, false = [], []
    for case in dialect_cases():
        problems = inspected(case["source"], BASE, start_run=False).problems
        severities = {each.severity for each in problems if each.rule.name != "missing-id"}
        if case["base"]["outcome"] != "ok":
            silent += [] if severities else [case["id"]]
        elif "error" in severities:
            false.append(case["id"])
    assert (silent, false) == ([], UNCALLED)


@pytest.mark.parametrize(
    "text",
    [
        "def f(pos):\n    return eval('pos + 1')\nf(1)",
        "pos = 1\ndef f():\n    return eval('pos + len(__name__)')\nf()",
        "def f(pos):\n    return eval('pos', {'pos': pos})\nf(1)",
        "print(eval('1 or pos'), eval('[n for n in (1,)]'))",
        "try:\n    {'a': 1}[[1]]\nexcept KeyError:\n    pass",
        "try:\n    {1: 1}[[1]]\nexcept KeyError:\n    pass",
        "try:\n    {1: 1}[{}]\nexcept TypeError:\n    pass",
    ],
)
def test_the_walk_alone_judges_names_in_eval_and_lists_as_keys(text):
    problems = inspected(text, BASE, start_run=False).problems
    lines = [each.span.line for each in problems if each.severity == "error"]
    assert lines == list(filter(None, [failing_line(text)]))


@pytest.mark.parametrize("text", scripts("working_scripts.txt"))
def test_a_working_script_has_no_error(text):
    assert failing_line(text) is None
    assert own_errors(text, BASE) == []


@pytest.mark.parametrize("text", scripts("failing_scripts.txt"))
def test_a_failing_script_has_its_error(text):
    mark = re.search(r"#! (MC\d+)", text)
    line = text.count("\n", 0, mark.start()) + 1
    assert failing_line(text) == line
    assert [(each.span.line, each.rule.code) for each in own_errors(text, BASE)] == [
        (line, mark[1])
    ]


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("try:\n    print(1 / 2)\nexcept Exception:\n    pass", "except clause"),
        ("def f():\n    return 1 / 2\ntry:\n    f()\nexcept TypeError:\n    pass", "except clause"),
        ("try:\n    print('a' + 1)\nexcept:\n    pass", "except clause"),
        ("DEBUG = False\nif DEBUG:\n    print(1 / 2)", "never reached"),
        ("try:\n    print(1)\nexcept TimeoutError:\n    pass", "as soon as an exception"),
    ],
)
def test_a_failure_that_the_script_survives_is_a_warning(text, reason):
    [finding] = findings(text)
    assert finding.severity == "warning"
    assert reason in finding.message


_FLAG = "import sys\nNEW = sys.implementation.version >= (1, 12)\n"


@pytest.mark.parametrize(
    "text",
    [
        "def f():\n    if not NEW:\n        return\n    print('a'.encode())\nf()",
        "if not NEW:\n    sys.exit()\nimport json",
        "def f():\n    import json\nif NEW:\n    pass\nelse:\n    raise SystemExit\nf()",
        "def need():\n    if not NEW:\n        sys.exit()\nneed()\nprint(bytearray(2))",
        "for n in (1, 2):\n    if not NEW:\n        continue\n    print('a'.zfill(n))",
        "assert NEW\ntry:\n    import json\nexcept ImportError:\n    spare = 1\nprint(spare)",
        "assert NEW\ntry:\n    print('a'.encode())\nfinally:\n    pass",
        "assert NEW\ndef callback():\n    import json",
    ],
)
def test_a_missing_feature_after_an_early_exit_is_a_warning(text):
    assert [finding.severity for finding in findings(_FLAG + text)] == ["warning"]


@pytest.mark.parametrize(
    "text",
    [
        "import json\nif not NEW:\n    sys.exit()",
        "try:\n    import json\n    assert NEW\nexcept KeyError:\n    pass",
        "if not NEW:\n    print('old')\nimport json",
        "def f():\n    if not NEW:\n        return\nf()\nimport json",
        "if not NEW:\n    sys.exit()\nprint(misspelt)",
    ],
)
def test_an_early_exit_excuses_nothing_else(text):
    assert len(errors(_FLAG + text)) == 1


_LAZY = [
    "items = (n / 2 for n in (1, 2))",
    "items = map(lambda n: n / 2, (1, 2))",
    "items = filter(lambda n: n / 2, (1, 2))",
    "def halves():\n    yield 1 / 2\nitems = halves()",
    "items = enumerate(str(n) for n in map(lambda n: n / 2, (1, 2)))",
    "items = map(int, ['x'])",
]


@pytest.mark.parametrize("made", _LAZY)
@pytest.mark.parametrize("use", ["list(items)", "next(items)", "for item in items: pass"])
def test_a_lazy_iterable_fails_where_its_items_are_taken(made, use):
    guarded = f"{made}\ntry:\n    {use}\nexcept (TypeError, ValueError):\n    pass"
    assert failing_line(guarded) is None
    assert errors(guarded) == []
    assert len(errors(f"{made}\ntry:\n    {use}\nexcept KeyError:\n    pass")) == 1


def test_one_unguarded_use_of_a_generator_makes_an_error():
    text = "def f():\n    yield 1 / 2\ntry:\n    list(f())\nexcept TypeError:\n    pass\nlist(f())"
    assert errors(text) == [(2, "MC201")]


def test_one_unguarded_call_makes_an_error():
    text = "def f():\n    return 1 / 2\ntry:\n    f()\nexcept Exception:\n    pass\nf()"
    assert [(f.line, f.severity) for f in findings(text)] == [(2, "error")]


def test_a_rare_branch_and_an_uncalled_function_are_checked():
    text = "import mcdrive\nif mcdrive.ChkError():\n    1 / 2\ndef f(s):\n    return s.zfill(3)"
    assert errors(text) == [(3, "MC201"), (5, "MC205")]


def test_all_errors_come_in_one_pass():
    text = "x = 1.5\nimport math\nprint(f'{x}', 4 / 2, math.pi)\nif x\n    pass\n"
    assert [code for _, code in errors(text)] == ["MC103", "MC204", "MC104", "MC201", "MC101"]


@pytest.mark.parametrize(
    "text",
    [
        "x = 2\nfor _ in range(60):\n    x = x ** x",
        "x = 'ab'\nfor _ in range(60):\n    x = x * 30000 + x",
        "x = ()\nwhile True:\n    x = (x, [x], {1: x}, x + (1,))",
        "print('%999999999d' % 1, '{:999999999}'.format(1), len(range(2**29)))",
        "print(int('9' * 9000), bytes(10**8), (1).to_bytes(10**9, 'big'), 9**9**9)",
        "def f0(x): return x\n"
        + "".join(f"def f{n + 1}(x): return f{n}(x) + f{n}(x + 1)\n" for n in range(80))
        + "f80(0)",
        "x = 0\n"
        + "".join(f"{' ' * n}for i{n} in range(50):\n" for n in range(15))
        + " " * 15
        + "x += 1",
        "import mcdrive\nn = mcdrive.ChkIn(1)\nif n: pass\n" + "elif n == 5: pass\n" * 200,
    ],
)
def test_growth_is_bounded(text):
    assert own_errors(text, BASE) == []


_VALUES = st.sampled_from(
    [
        "0",
        "1",
        "-3",
        "300",
        "True",
        "None",
        "'a'",
        "''",
        "'%d'",
        "'{}'",
        "b'a'",
        "[]",
        "[1,2]",
        "(1,'a')",
        "()",
        "{}",
        "{'a':1}",
        "range(3)",
        "v",
        "w",
        "f",
        "len",
    ]
)
_CALLS = [
    "len",
    "str",
    "int",
    "abs",
    "list",
    "sum",
    "max",
    "sorted",
    "bool",
    "chr",
    "ord",
    "bytes",
    "tuple",
    "hex",
    "f",
    "enumerate",
]
_METHODS = [
    "upper",
    "split",
    "join",
    "format",
    "get",
    "append",
    "count",
    "find",
    "pop",
    "keys",
    "startswith",
    "strip",
]
_SIGNS = [*"+-*%<&", "//", "==", "in", "and", "or", "<<"]
_EXPRESSIONS = st.recursive(
    _VALUES,
    lambda inner: st.one_of(
        st.builds("({} {} {})".format, inner, st.sampled_from(_SIGNS), inner),
        st.builds("{}({})".format, st.sampled_from(_CALLS), inner),
        st.builds("({}).{}({})".format, inner, st.sampled_from(_METHODS), inner | st.just("")),
        st.builds("({})[{}]".format, inner, inner),
    ),
    max_leaves=4,
)


@settings(max_examples=150)
@given(_VALUES, _EXPRESSIONS)
def test_an_error_in_a_random_expression_is_real(value, expression):
    text = f"w = [5]\nv = 2\ndef f(x):\n    return x\nv = {value}\nresult = {expression}\n"
    if own_errors(text, BASE):
        assert failing_line(text) == 6


@settings(max_examples=100)
@given(st.sampled_from(dialect_cases()), st.sampled_from(dialect_cases()), st.data())
def test_spliced_scripts_never_crash_the_checker(first, second, data):
    head, tail = first["source"], second["source"]
    text = (
        head[: data.draw(st.integers(0, len(head)))] + tail[data.draw(st.integers(0, len(tail))) :]
    )
    inspection = inspected(text, EXTENDED)
    for problem in inspection.problems:
        assert problem.span.line >= 1
        assert all(edit.span.line >= 1 for edit in inspection.repairs.of(problem))


@pytest.mark.parametrize("text", ["x = b'a' + 'b'", "x = 'a' + b'b'", "x = b'a' - 'b'"])
def test_bytes_and_str_are_said_to_join_only_where_they_do(text):
    is_said = "MC313" in {each.code for each in findings(text)}
    assert is_said == (failing_line(text) is None)
