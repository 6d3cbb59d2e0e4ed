"""Classes, scopes and control flow."""

import pytest

from movingcap_shim.runtime.language import Abort, make_module
from tests.support_language import execute, run

SCRIPTS = {
    "lookup is depth first, and super never visits a sibling": (
        """
        class A:
            def name(self): return "A"
        class B(A):
            def chain(self): return super().name()
        class C(A):
            def name(self): return "C"
        class D(B, C): pass
        print(D().name(), D(1, 2).chain(), isinstance(D(), C))
        """,
        "A A True",
    ),
    "ignored special methods can be called by name": (
        """
        class A:
            def __mul__(self, k): return k
            def __getattribute__(self, name): return 0
            def __get__(self, *a): return "got"
        class B:
            a = A()
        print(A().__mul__(3), type(B().a))
        A.__len__ = lambda self: 4
        print(len(A()))
        -A()
        """,
        "3 <class 'A'>\n4\nTypeError: unsupported type for : 'A'",
    ),
    "comparisons are never mirrored": (
        """
        class Any:
            def __eq__(self, other): return True
            def __ne__(self, other): return True
            def __gt__(self, other): return True
        print(Any() == 1, 1 == Any(), [] == Any(), Any() == None, Any() != 1)
        1 < Any()
        """,
        "True True False False False\nTypeError: unsupported types for __lt__: 'int', 'Any'",
    ),
    "bound methods are new each time": (
        """
        class A:
            def idle(self): pass
        a = A()
        a.state = a.idle
        print(a.state == a.idle, a.state == a.state)
        """,
        "False True",
    ),
    "private names are not mangled": (
        """
        __scale = 3
        class A:
            __count = 1
            def __helper(self, __x=2): return __x * __scale
            def get(self):
                self.__own = self.__helper(__x=5)
                return self.__own
        a = A()
        print(a.get(), a.__own, getattr(a, "__count"), A.__count, hasattr(a, "_A__own"))
        """,
        "15 15 1 1 False",
    ),
    "subclasses of built-in types wrap a value": (
        """
        class Stack(list):
            def __init__(self):
                super().__init__([1])
            def top(self): return self[-1]
        class Count(int): pass
        s = Stack()
        s.append(2)
        print(s, s.top(), s.index(2), s == [1, 2], [1, 2] == s, isinstance(s, list), list(s))
        print(Count(2) + 1, Count(2) == 2, "%d" % Count(2))
        1 + Count(2)
        """,
        "[1, 2] 2 1 True False True [1, 2]\n3 True 2\n"
        "TypeError: unsupported types for __add__: 'int', 'Count'",
    ),
    "exception classes": (
        """
        class Fault(OSError):
            def __init__(self, code):
                self.errno = code
        class Told(Exception):
            def __init__(self, code):
                super().__init__("code %d" % code)
        print(repr(Fault(5)), Fault(5).errno, Told(code=3).args, hasattr(Told(1), "add_note"))
        Fault(code=5)
        """,
        "Fault(5,) 5 ('code 3',) False\nTypeError: function doesn't take keyword arguments",
    ),
    "built-in exceptions only keep their arguments": (
        "e = OSError(2, 'a', 'b')\nprint(repr(e), type(e))\nImportError(name='x')",
        "OSError(2, 'a', 'b') <class 'OSError'>\n"
        "TypeError: function doesn't take keyword arguments",
    ),
    "a loop with a constant step is exact": (
        "for i in range(10**9, 2**30, 5 * 10 * 10000000): print(i)\n"
        "for i in range(10**9, 2**30, 10**8): print(i)",
        "1000000000\n-73741824",
    ),
    "named tuples": (
        """
        from collections import namedtuple
        P = namedtuple("P", ("index", "y"))
        class Q(P):
            def total(self): return self.index + self.y
        p = P(1, y=2)
        print(p, p.index, p == (1, 2), type(p) is P, isinstance(p, tuple), Q(3, 4).total())
        p.y = 5
        """,
        "P(index=1, y=2) 1 True True True 7\nAttributeError: can't set attribute",
    ),
    "a function takes no attributes": (
        "def f(): pass\nf.calls = 0",
        "AttributeError: 'function' object has no attribute 'calls'",
    ),
    "a call with too few arguments": (
        "class A:\n def move(self, a, b, c=0): pass\nA().move(1)",
        "TypeError: move() takes 3 positional arguments but 2 were given",
    ),
    "a caught error has the drive's class and words": (
        """
        def f():
            x += 1
        try:
            f()
        except NameError as e:
            print(type(e), e.args)
        raise ZeroDivisionError("my own words")
        """,
        "<class 'NameError'> ('local variable referenced before assignment',)\n"
        "ZeroDivisionError: my own words",
    ),
    "close runs a generator's clean-up, and dropping it does not": (
        """
        def steps(name):
            try:
                yield 1
            except:
                print("caught", name)
                raise
            finally:
                print("end", name)
        def outer(name):
            yield from steps(name)
        a, b = outer("a"), outer("b")
        next(a), next(b)
        a.close()
        del b
        """,
        "caught a\nend a",
    ),
    "unpacking meets a generator's return value": (
        "def g():\n yield 1\n yield 2\n return 3\nfor x in g(): pass\na, b = g()",
        "StopIteration: 3",
    ),
    "continue inside finally": (
        "for i in (1, 2):\n try: print(i)\n finally: continue",
        "1\nTypeError: 'continue' inside 'finally' corrupts the drive's stack",
    ),
    "break inside finally leaves the handlers of one try, each time that it runs": (
        """
        def attempt(leave):
            try:
                for i in (1, 2):
                    try: pass
                    finally:
                        if leave: break
                raise OSError
            except OSError:
                return "inner"
        for leave in (True, False):
            try:
                print(attempt(leave))
            except OSError:
                print("outer")
        """,
        "outer\ninner",
    ),
    "a bare raise sees only its own function's handlers": (
        """
        def again():
            try: pass
            except OSError: raise
            raise
        try:
            try:
                raise KeyError(1)
            except KeyError:
                if True: raise
        except KeyError:
            again()
        """,
        "RuntimeError: no active exception to reraise",
    ),
    "sequences and extremes ask for the drive's comparison": (
        """
        class A:
            def __gt__(self, other): return True
            def __lt__(self, other): return 1
            def __eq__(self, other): return 1
            def __contains__(self, item): return item
        a, b = A(), A()
        print([a] < [b], a < b, a == b, a in [b], min(a, b) is a, max([a, b]) is b, 0 not in a)
        [a] <= [b]
        """,
        "True 1 False False True True True\nTypeError: unsupported types for __ge__: 'A', 'A'",
    ),
    "bytes are ordered against a str, also in a chain": (
        "def f(c): return b'0' <= c <= '9'\nprint(f(b'5'), f(b'a'))\nf('5') and '0' <= b'5'",
        "True False\nTypeError: can't convert 'bytes' object to str implicitly",
    ),
    "a dict of short names is not searched for a list": (
        """
        def key(): return [1]
        d = {"a": 1}
        print(key() in d, d.get(key(), 2), d.pop(key(), 3), (1, {}) not in d)
        d[1] = 1
        del d[1]
        d.get(key())
        """,
        "False 2 3 True\nTypeError: unsupported type for __hash__: 'list'",
    ),
    "deleting from a dict on the way": (
        "d = {0: 0, 1: 1, 2: 2}\nfor k, v in d.items():\n print(k)\n d.pop(1, 0)\nprint(d)",
        "0\n2\n{0: 0, 2: 2}",
    ),
    "a dict's table grows": (
        "d = {}\nfor k in (9, 4, 3):\n d[k] = 0\n print(list(d))",
        "[9]\n[4, 9]\n[4, 9, 3]",
    ),
    "globals show only the script's variables": (
        """
        "A docstring."
        x = [1]
        for i in range(2):
            y = x[0] + x[0]
        globals()["z"] = 5
        scope = {"a": 2}
        exec("b = a * a\\ndef f(): return [len(t) for t in 'ab']", scope)
        print(sorted(globals()), z, sorted(scope), scope["f"]())
        __doc__
        """,
        "['__name__', 'i', 'scope', 'x', 'y', 'z'] 5 ['a', 'b', 'f'] [1, 1]\n"
        "NameError: name '__doc__' isn't defined",
    ),
    "eval does not see a function's variables": (
        "def f(a): return eval('a')\nf(1)",
        "NameError: name 'a' isn't defined",
    ),
    "the host's modules are out of reach": (
        "from collections import abc",
        "ImportError: cannot import name abc",
    ),
    "operands are evaluated once and in order": (
        """
        text = "a"
        def change():
            global text
            text = "changed"
            print("call", end=" ")
            return "b"
        print(text + change())
        table = {"b": [1]}
        alias = table["b"]
        table[change()] += alias
        class A:
            rows = [c + c for c in [text[0] + text[1]]]
        print(alias, A.rows)
        """,
        "call ab\ncall [1, 1] ['chch']",
    ),
    "a long expression": ("a = 'x'\nprint(len(" + " + ".join("a" * 200) + "))", "200"),
}


@pytest.mark.parametrize("name", SCRIPTS)
def test_script(name):
    script, expected = SCRIPTS[name]
    assert run(script) == expected


@pytest.mark.parametrize(
    "body",
    [
        "try: stop()\nexcept: print('swallowed')",
        "try: stop()\nexcept BaseException: print('swallowed')",
        "try: stop()\nexcept Undefined: pass",
        "def f():\n try: stop()\n finally: return 1\nf()",
        "while True:\n try: stop()\n finally: break",
        "class M:\n def __enter__(s): pass\n def __exit__(s, *a): return True\nwith M(): stop()",
        "exec('try: stop()\\nexcept: pass')",
        "class A:\n def __getattr__(s, n): stop()\nhasattr(A(), 'x')",
    ],
)
def test_a_script_cannot_swallow_an_abort(body):
    def stop():
        raise Abort

    printed = []
    with pytest.raises(Abort):
        execute(f"from m import stop\n{body}", printed.append, m=make_module("m", {"stop": stop}))
    assert printed == []


@pytest.mark.parametrize(
    ("statement", "expected"),
    [
        ("m.move()", "TypeError: function missing 1 required positional arguments"),
        ("m.move(1, 2, 3)", "TypeError: function expected at most 2 arguments, got 3"),
        ("m.move(target=1)", "TypeError: function doesn't take keyword arguments"),
        ("m.Port().read(1)", "TypeError: function takes 1 positional arguments but 2 were given"),
        ("m.Port()._socket", "AttributeError: 'Port' object has no attribute '_socket'"),
        ("m.Port().name = 1", "AttributeError: 'Port' object has no attribute 'name'"),
        ("m.move = 1", "AttributeError: 'module' object has no attribute 'move'"),
        ("m.__dict__", "AttributeError: 'module' object has no attribute '__dict__'"),
        ("print(m, m.__name__, isinstance(m.Port(), m.Port))", "<module 'm'> m True"),
        ("class P(m.Port): pass\nprint(P().read())", "7"),
    ],
)
def test_modules_look_like_the_drives(statement, expected):
    class Port:
        def __init__(self):
            self._socket = 7

        def read(self):
            return self._socket

    module = make_module("m", {"move": lambda target, speed=0, /: None, "Port": Port})
    assert run(f"import m\n{statement}", m=module) == expected
