"""Built-in values. Beyond the recorded cases, expectations follow MicroPython 1.9.4's source."""

import pytest

from tests.support_language import run

RESULTS = [
    ("b'a' + 'b', 'a' in b'abc', 300 in b'a', b'ab'.startswith('a')", "(b'ab', True, False, True)"),
    ("b'{}'.format(1), b'%s|%r' % (b'a', b'b')", "(b'1', b\"a|b'b'\")"),
    ("'à b'.strip().split(), '\\x1ca'.strip() == 'a'", "(['\xc3\xa0', 'b'], False)"),
    ("'a\\vb\\r\\nc'.splitlines(keepends=True)", "['a\\x0bb\\r\\n', 'c']"),
    ("'²'.isdigit(), 'ÿ'.upper() == 'ÿ', str(b'a', 'no such codec')", "(False, True, 'a')"),
    ("'abcabc'.find('a', -3), 'abc'.count('b', 2), 'a-b-c'.rsplit('-', 1)", "(3, 0, ['a-b', 'c'])"),
    (
        "'{:09,d}|{:,x}|{:^6}|{:=+6}'.format(12345, 65535, 'ab', 5)",
        "'00012,345|f,fff|  ab  |+    5'",
    ),
    ("'{:5}|{}|{!s:5}|{:c}'.format(True, True, None, 65)", "'    1|True|None |A'"),
    ("'%-05d|%+.3d|%#o|%5s' % (42, 7, 8, [1])", "'42000|+007|0o10|  [1]'"),
    ("'%s %s %d' % ([1, KeyError(2)], len, True)", "'[1, KeyError(2,)] <function> 1'"),
    ("isinstance(True, int), isinstance([], list)", "(False, True)"),
    ("int('-0x10'), int('010', 0), int('0b1', 16), int(b' 7 '), int('_')", "(-16, 10, 177, 7, 0)"),
    ("len(str(10 ** 5000)), int('9' * 5000) + 1 == 10 ** 5000", "(5001, True)"),
    (
        "(-1).to_bytes(6, 'big'), (258).to_bytes(1, 'x')",
        "(b'\\x00\\x00\\xff\\xff\\xff\\xff', b'\\x02')",
    ),
    ("True & True, True | False, True ^ True, ~True, round(True)", "(1, 1, 0, -2, 1)"),
    ("list(range(600000000, 600000001)), range(3) == range(3)", "([-473741824], False)"),
    ("range(1, 9, 2)[1:], list(reversed(range(3)))", "(range(3, 9, 2), [2, 1, 0])"),
    ("list({5: 0, 1: 0, 3: 0}), {'a': 1, 'b': 2, 'c': 3}", "([3, 1, 5], {'b': 2, 'c': 3, 'a': 1})"),
    (
        "{1: 2}.items(), {1: 2}.copy(), {1: 0, 2: 0}.popitem()",
        "(dict_items([(1, 2)]), {1: 2}, (2, 0))",
    ),
    ("(lambda **k: (k, bool(k.keys())))()", "({}, True)"),
    ("sum(['a', 'b'], ''), max([], default=3), min('ab', 'c', key=len)", "('ab', 3, 'c')"),
    (
        "type(1) is int, type(None), type(int), len",
        "(True, <class 'NoneType'>, <class 'type'>, <function>)",
    ),
    (
        "isinstance({}, dict), isinstance(1, (str, int)), isinstance(None, object)",
        "(True, True, True)",
    ),
    ("int('1000') is 1000, [1, 2, 3][::-1], open('x')", "(True, [3, 2, 1], None)"),
    (
        "pack('bi', 1, 2), pack('>q', -2)[6:], pack('3s', 'a')",
        "(b'\\x01\\x00\\x00\\x00\\x02\\x00\\x00\\x00', b'\\xff\\xfe', b'a\\x00\\x00')",
    ),
    ("unpack_from('<b2s', b'\\x00\\xffab', -3), calcsize('<2Hf')", "((-1, b'ab'), 8)"),
]
ERRORS = [
    ("'a' + 1", "TypeError: can't convert 'int' object to str implicitly"),
    ("None + 1", "TypeError: unsupported types for __add__: 'NoneType', 'int'"),
    ("[1] < 2", "TypeError: unsupported types for __lt__: 'list', 'int'"),
    ("{} | {}", "TypeError: unsupported types for : 'dict', 'dict'"),
    ("5()", "TypeError: 'int' object isn't callable"),
    ("None[0]", "TypeError: 'NoneType' object isn't subscriptable"),
    ("list(5)", "TypeError: 'int' object isn't iterable"),
    ("len(1, 2)", "TypeError: function takes 1 positional arguments but 2 were given"),
    ("[].append()", "TypeError: function takes 2 positional arguments but 1 were given"),
    ("'a'.find()", "TypeError: function missing 1 required positional arguments"),
    ("{}.get(1, default=2)", "TypeError: function doesn't take keyword arguments"),
    ("print(1, sep=None)", "TypeError: can't convert 'NoneType' object to str implicitly"),
    ("'a'.strip(None)", "TypeError: can't convert 'NoneType' object to str implicitly"),
    ("'%d %d' % (1,)", "TypeError: format string needs more arguments"),
    ("'%d %x' % (1, None)", "TypeError: can't convert NoneType to int"),
    ("'%d' % 'a'", "TypeError: can't convert str to int"),
    ("'{:05}'.format('a')", "ValueError: '=' alignment not allowed in string format specifier"),
    ("'{'.format()", "ValueError: unmatched '{' in format"),
    ("'{} {}'.format(1)", "IndexError: tuple index out of range"),
    (
        "int('1_000_000_000_000')",
        "ValueError: invalid syntax for integer with base 10: '1_000_000_000_000'",
    ),
    ("bytes([256])", "ValueError: bytes value out of range"),
    ("[].remove(1)", "ValueError: object not in sequence"),
    ("max([])", "ValueError: arg is an empty sequence"),
    ("'a'[3]", "IndexError: str index out of range"),
    ("1 % 0", "ZeroDivisionError: divide by zero"),
    ("round(15, -1)", "NotImplementedError: "),
    ("(1).real", "AttributeError: 'int' object has no attribute 'real'"),
    ("range(3).index(1)", "AttributeError: 'range' object has no attribute 'index'"),
    ("pack.__code__", "AttributeError: 'function' object has no attribute '__code__'"),
    ("(x for x in ()).gi_frame", "AttributeError: 'generator' object has no attribute 'gi_frame'"),
    ("list(map(str, (lambda: (yield) or 7)()))", "StopIteration: 7"),
    ("unpack('<H', b'a')", "ValueError: buffer too small"),
    ("__builtins__", "NameError: name '__builtins__' isn't defined"),
    ("__mc_language_type__", "NameError: name '__mc_language_type__' isn't defined"),
]


@pytest.mark.parametrize(("expression", "expected"), RESULTS + ERRORS)
def test_expression(expression, expected):
    imports = "from ustruct import *\n"
    assert run(f"{imports}print(repr(({expression})))") == expected
    assert run(f"{imports}print(repr(eval({expression!r})))") == expected


@pytest.mark.parametrize(
    "route",
    [
        "value = 'a'\nvalue.encode",
        "[['a']][0][0].encode",
        "def f(x): return x.encode\nf('a')",
        "getattr('a', 'enc' + 'ode')",
        "class A:\n def f(self): self.x.encode\na = A()\na.x = 'a'\na.f()",
        "[x.encode() for x in 'a']",
    ],
)
def test_a_method_is_missing_however_the_value_got_there(route):
    assert run(route) == "AttributeError: 'str' object has no attribute 'encode'"
