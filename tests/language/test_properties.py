"""Where the drive agrees with CPython, so must the translation, whichever short cut it takes."""

import struct

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support_language import run

OPERATORS = st.sampled_from(["+", "-", "*", "//", "%", "&", "|", "^"])
ATOMS = st.sampled_from(["a", "b", "n", "3", "-7", "items[0]", "items[1]", "same(a)", "box.value"])
EXPRESSIONS = st.recursive(
    ATOMS,
    lambda inner: (
        st.builds("({} {} {})".format, inner, OPERATORS, inner)
        | st.builds("({} << ({} & 7))".format, inner, inner)
        | st.builds("({} ** 2)".format, inner)
        | st.builds("[{} for _ in [{}]][0]".format, inner, inner)
    ),
    max_leaves=8,
)
VALUES = st.integers(-(2**70), 2**70)


@given(EXPRESSIONS, OPERATORS, VALUES, VALUES)
def test_integer_arithmetic(expression, operator, a, b):
    script = f"""
class Box: pass
def same(x): return x
def f(a, b):
    box, items, n = Box(), [a, b], 5
    box.value = b
    try:
        items[1] {operator}= {expression}
        box.value {operator}= {expression}
    except ZeroDivisionError:
        pass
    return items, box.value
print(f({a}, {b}))
"""
    printed = []
    exec(script, {"print": printed.append})
    assert run(script) == str(printed[0])


@given(
    VALUES,
    st.from_regex(r"(\*?[<>^=])?[+ ]?#?([1-9][0-9]?)?[dxXob]|[+ ]?#?0[1-9][dxb]", fullmatch=True),
    st.from_regex(r"%[+ ]?#?([-0]?[1-9][0-9]?|(-?[1-9])?\.[2-9])?[dxXo]", fullmatch=True),
)
def test_formatting_integers(number, specifier, template):
    printed = run(f"print('{{:{specifier}}}|'.format({number}), '{template}|' % {number})")
    assert printed == f"{number:{specifier}}| {template % number}|"


@given(st.lists(st.integers(0, 9), max_size=30), st.booleans())
def test_quicksort_sorts(numbers, reverse):
    printed = run(f"print(sorted({numbers}, key=abs, reverse={reverse}))")
    assert printed == str(sorted(numbers, reverse=reverse))


@given(st.lists(st.tuples(st.booleans(), st.integers(-20, 20)), max_size=40))
def test_a_dict_gives_each_key_once(steps):
    script = f"""
        d = {{1: 0}}
        for add, key in {steps}:
            if add:
                d[key] = 0
            else:
                d.pop(key, 0)
            assert len(list(d)) == len(d) and d.copy() == d
        print(sorted(d))
    """
    keys = {1}
    for add, key in steps:
        (keys.add if add else keys.discard)(key)
    assert run(script) == str(sorted(keys))


@given(
    st.sampled_from("<>"), st.integers(-128, 127), st.integers(0, 2**32 - 1), st.binary(max_size=3)
)
def test_ustruct(order, small, word, data):
    layout, values = f"{order}bIq3s", (small, word, word << 20, data)
    packed = struct.pack(layout, *values)
    script = (
        f"from ustruct import *\nd = pack('{layout}', *{values})\nprint(d, unpack('{layout}', d))"
    )
    assert run(script) == f"{packed} {struct.unpack(layout, packed)}"


@given(st.lists(st.tuples(st.booleans(), st.sampled_from([*"abcdef", 1, 7, 12])), max_size=25))
def test_every_way_through_a_dict_has_the_same_order(steps):
    script = f"""
        d = {{"b": 0, "a": 1}}
        for add, key in {steps}:
            if add:
                d[key] = key
            else:
                d.pop(key, 0)
            quick = [pair for pair in d.items()]
            view = d.items()
            assert quick == list(view) == [(k, d[k]) for k in d.copy()] == list(d.items())
        print("same")
    """
    assert run(script) == "same"


@pytest.mark.parametrize("body", ["del d[k]", "d.pop(k)", "drop(k)", "d[k + 10] = d.pop(k) and 0"])
def test_a_loop_over_a_view_may_change_the_keys(body):
    script = f"""
        d = {{1: 1, 2: 2, 3: 3}}
        def drop(key):
            del d[key]
        for k, v in d.items():
            {body}
        print(sum(d.values()))
    """
    assert run(script) == "0"


@given(st.lists(st.integers(0, 30), max_size=12), st.booleans())
def test_a_key_without_effects_sorts_as_any_other(numbers, reverse):
    script = f"""
        def first(pair):
            return pair[0]
        pairs, back = list(zip({numbers}, range(99))), {reverse}
        quick = sorted(pairs, key=lambda pair: pair[0], reverse=back)
        print(quick == sorted(pairs, key=first, reverse=back))
    """
    assert run(script) == "True"


@pytest.mark.parametrize("field", ["{}", "{:6}", "{:>6}", "{:04X}"])
@pytest.mark.parametrize("value", ["-5", "'°'", "True", "None", "b'a'", "[KeyError('k')]"])
def test_a_literal_template_formats_as_any_other(field, value):
    script = f"""
        def attempt(job):
            try:
                return job()
            except (ValueError, TypeError) as error:
                return str(error)
        numbered = "{field}".replace("{{", "{{0")
        quick = attempt(lambda: "{field}".format({value}))
        print(quick == attempt(lambda: numbered.format({value})))
    """
    assert run(script) == "True"
