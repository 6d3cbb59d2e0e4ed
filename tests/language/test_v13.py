"""What firmware 13 adds, beyond the recorded cases. Expectations follow MicroPython's source."""

import array
import binascii

import pytest
from hypothesis import given
from hypothesis import strategies as st

from movingcap_shim.device.firmware import EXTENDED, V13
from tests.support_language import run

PRELUDE = """
import binascii, struct, ustruct
from array import array
from collections import namedtuple
class Plain: pass
class Ring(array):
    def __init__(self, size):
        super().__init__("h", [7] * size)
a, obj = array("h", [1, -2, 3]), Plain()
"""
EXPRESSIONS = {
    "array('B'), a[1:], a[5:], a[-1], list(reversed(a))": (
        "(array('B'), array('h', [-2, 3]), array('h'), 3, [3, -2, 1])"
    ),
    "array('B', b'a') + 'b', a[:1] + array('B', [2, 0, 9])": (
        "(array('B', [97, 98]), array('h', [1, 2]))"
    ),
    "array('B', b'a') == 'a', True in a, 'a' in a, b'' < a, a[:1] in b'\\1\\0'": (
        "(False, False, False, True, True)"
    ),
    "array('O', ['a', None, 1]) + array('O', [[2]]), len(bytes(array('O', [1])))": (
        "(array('O', ['a', None, 1, [2]]), 4)"
    ),
    "array('d', [5]), len(bytes(array('d', [5]))), str(array('B', b'OK'), 'ascii')": (
        "(array('d', [0]), 8, 'OK')"
    ),
    "Ring(2), Ring(2)[1], bytes(Ring(1)), array('h', [7]) == Ring(1), isinstance(Ring(0), array)": (
        r"(array('h', [7, 7]), 7, b'\x07\x00', True, True)"
    ),
    "5 not in a": "NotImplementedError: ",
    "5 in Ring(1)": "NotImplementedError: ",
    "2 * a": "TypeError: unsupported types for : 'int', 'array'",
    "a < a": "TypeError: unsupported types for __lt__: 'array', 'array'",
    "a > b''": "TypeError: unsupported types for __gt__: 'array', 'bytes'",
    "a + [1]": "TypeError: object with buffer protocol required",
    "a.extend((1,))": "TypeError: object with buffer protocol required",
    "a.append('1')": "TypeError: can't convert str to int",
    "a[3]": "IndexError: array index out of range",
    "a[None]": "TypeError: array indices must be integers, not NoneType",
    "a.pop()": "AttributeError: 'array' object has no attribute 'pop'",
    "{a: 1}": "TypeError: unsupported type for __hash__: 'array'",
    "array('B', 16)": "TypeError: 'int' object isn't iterable",
    "array('B', 'text')": "TypeError: can't convert str to int",
    "array(typecode='B')": "TypeError: function doesn't take keyword arguments",
    "array('O', b'abcd')[0]": "TypeError: raw bytes in an array of objects crash the drive",
    "b''.join([a])": (
        "TypeError: join expects a list of str/bytes objects consistent with self object"
    ),
    "struct is ustruct, struct.__name__, binascii.__name__": "(True, 'ustruct', 'ubinascii')",
    "struct.unpack_from('H', b'\\0\\1\\2\\3', 1)": "(770,)",
    "struct.pack_into('<H', a, -2, 9), a": "(None, array('h', [1, -2, 9]))",
    "struct.pack_into('i', a, 1, -1), a": "(None, array('h', [1, -2, -1]))",
    "struct.pack_into('B', a, -7, 0)": "ValueError: buffer too small",
    "struct.pack_into('B', b'a', 0, 0)": "TypeError: object with buffer protocol required",
    "struct.pack()": "TypeError: function missing 1 required positional arguments",
    "binascii.hexlify('AB', '--'), binascii.hexlify(b'', None)": "(b'41-42', b'')",
    "binascii.a2b_base64('R0\\n8=UA=='), binascii.a2b_base64('=U*A=\\n=')": "(b'GO', b'P')",
    "binascii.a2b_base64('UA=')": "ValueError: incorrect padding",
    "binascii.unhexlify('a')": "ValueError: odd-length string",
    "binascii.unhexlify('0 ')": "ValueError: non-hex digit found",
    "list(map(str.encode, 'a')), b'\\xff'.decode('ascii', 'strict') == '\\xff'": "([b'a'], True)",
    "b'a'.encode()": "TypeError: wrong number of arguments",
    "'a'.encode(errors='x')": "TypeError: function doesn't take keyword arguments",
    "[x.__class__.__name__ for x in (1, None, len, a, struct, Plain, KeyError())]": (
        "['int', 'NoneType', 'function', 'array', 'module', 'type', 'KeyError']"
    ),
    "Plain.__qualname__, obj.__module__, obj.__dict__, hasattr(obj, '__name__')": (
        "('Plain', '__main__', {}, False)"
    ),
    "KeyError().__dict__": "AttributeError: 'KeyError' object has no attribute '__dict__'",
    "struct.__dict__": "AttributeError: 'module' object has no attribute '__dict__'",
    "Plain.__init__": "AttributeError: type object 'Plain' has no attribute '__init__'",
    "object.__setattr__": "AttributeError: type object 'object' has no attribute '__setattr__'",
    "object.__new__(int)": "TypeError: arg must be user-type",
    "list(enumerate(start=2, iterable='a'))": "[(2, 'a')]",
    "enumerate('a', 1, 2)": "TypeError: extra positional arguments given",
    "enumerate('a', begin=1)": "TypeError: extra keyword arguments given",
    "enumerate(start=1)": "TypeError: 'iterable' argument required",
    "namedtuple('P', 'x,y')(1, 2)": "TypeError: P() takes 1 positional arguments but 2 were given",
    "str(lambda: 0).split(' at 0x')[0], len": "('<function <lambda>', <function>)",
}
SCRIPTS = {
    "b = a\nb += b'\\4\\0'\nb[0] -= 2\nprint(a)": "array('h', [-1, -2, 3, 4])",
    "data = b''\ndata += a[:1]\nprint(data)": r"b'\x01\x00'",
    "for x in a:\n if len(a) < 5: a.append(x)\nprint(a)": "array('h', [1, -2, 3, 1, -2])",
    "obj.__dict__ = {'x': 1}\nPlain.__name__ = 'P'\nprint(hasattr(obj, 'x'), Plain.__name__)": (
        "False Plain"
    ),
    (
        "members = {}\nfor name in ('speed', 'acc', 'dec', 'jerk', 'mode'):\n"
        " members[name] = setattr(obj, name, 0)\n"
        "print(list(obj.__dict__) == list(dict.fromkeys(list(members))) != list(members))"
    ): "True",
    "Plain.__len__ = lambda self: 1\ndelattr(Plain, '__len__')\nlen(obj)": (
        "TypeError: object of type 'Plain' has no len()"
    ),
    "class Any:\n def __getattr__(self, name): return name\nprint(Any().__class__)": (
        "<class 'Any'>"
    ),
    "class One:\n def __new__(cls, *a): return super().__new__(cls)\nprint(type(One(1)))": (
        "<class 'One'>"
    ),
    "class One:\n def __init__(self): super().__init__(1)\nOne()": (
        "TypeError: function takes 1 positional arguments but 2 were given"
    ),
    (
        "class L:\n def __init__(self): super().__init__()\n"
        "class R:\n def __init__(self): print('sibling')\n"
        "class Both(L, R): pass\nprint(type(Both()))"
    ): "<class 'Both'>",
    "from . import x": "KeyError: __path__",
}


@pytest.mark.parametrize("expression", EXPRESSIONS)
def test_expression(expression):
    assert run(f"{PRELUDE}print(repr(({expression})))", V13) == EXPRESSIONS[expression]


@pytest.mark.parametrize("script", SCRIPTS)
def test_script(script):
    assert run(PRELUDE + script, V13) == SCRIPTS[script]


def test_the_shared_types_follow_the_script_that_calls_them():
    script = "print(list(enumerate('a', start=1)))\nstr(b'a', encoding='ascii')"
    assert run(script, V13).startswith("[(1, 'a')]\nNotImplementedError")
    assert run(script, EXTENDED).startswith("[(0, 'a')]\nTypeError")


@given(st.sampled_from("bBhHiIqQ"), st.binary(min_size=8, max_size=8))
def test_an_array_reads_bytes_as_the_hosts_does(code, data):
    script = f"from array import array\na = array('{code}', {data})\nprint(a, bytes(a))"
    assert run(script, V13) == f"{array.array(code, data)} {data}"


@given(st.binary(max_size=12))
def test_binascii_agrees_with_the_host_and_reads_its_own(data):
    script = f"""
        from binascii import *
        digits, line = hexlify({data}), b2a_base64({data})
        print(digits, line, unhexlify(digits.upper()), a2b_base64(line))
    """
    expected = binascii.hexlify(data), binascii.b2a_base64(data), data, data
    assert run(script, V13) == " ".join(map(str, expected))
