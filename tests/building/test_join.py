# ruff: noqa: C408
import subprocess
import sys
from pathlib import Path

import pytest

from movingcap.build import BuildError, find_module, load_script, program_files
from movingcap.check import check_file
from movingcap.running.scenario import Scenario
from movingcap.running.simulation import simulate
from movingcap_shim.device.firmware import BASE, EXTENDED
from tests.building.support import built, printed, run, write

# Each prints the same when CPython imports the files and when they are joined.
PROGRAMS = {
    "clashing names": dict(
        main="import a, b\nx = 0\ndef f(): return x\nprint(a.f(), b.f(), f())",
        a="x = 1\ndef f(): return x",
        b="x = 2\ndef f(): return x",
    ),
    "an imported value is a copy": dict(
        main="from a import n, bump\nimport a\nbump()\nprint(n, a.n)\nn = 7\nprint(n, a.n)",
        a="n = 0\ndef bump():\n    global n\n    n += 1",
    ),
    "assigning through the module": dict(
        main="""
            import a
            def one(): a.n += 1
            def two():
                for a.m in (1, 2):
                    n = 5
                    a.n *= n
            class Three:
                a.n = 3
            one(); two(); a.late = 9
            print(a.show())
            del a.n
        """,
        a="n = 0\ndef show(): return n, m, late",
    ),
    "a local hides the joined name": dict(
        main="""
            import a
            from a import size as s
            def f(size): return a.size + s + size + sum([a.size for size in (1, 2)])
            print(f(1), (lambda size: a.size)(0))
        """,
        a="size = 10",
    ),
    "a builtin is shadowed in one file only": dict(
        main="import a\nmax = 3\nprint(a.top(), max, abs(-1), a.abs(-1))",
        a="_abs = abs\ndef abs(x): return _abs(x) + 100\ndef top(): return max(1, 2)",
    ),
    "an undefined name stays undefined": dict(
        main="import a\nSPEED = 1\ntry:\n    a.f()\nexcept NameError:\n    print('no', SPEED)",
        a="def f(): return SPEED",
    ),
    "star import": dict(
        main="_p = 0\nz = 5\nfrom a import *\nfrom b import *\nprint(x, y, z, _p)",
        a="x = 1\ny = 2\n_p = 3",
        b="__all__ = ['y']\ny = 20\nz = 30",
    ),
    "a module runs once, where it is first imported": dict(
        main="print(0)\nimport a\nprint(3)\nimport b, c",
        a="print(1)\nimport c",
        b="import c\nprint(4)",
        c="print(2)",
    ),
    "packages": dict(
        main="""
            import p.q.r
            import p.q.r as r
            from p import s, value
            from plain import t
            print(p.q.r.v, r.v, s.w, value, t.u, p.s.r.v, r.__name__)
        """,
        p__INIT="from .s import w as value\nfrom . import s",
        p__s="from .q import r\nw = r.v + 1",
        p__q__INIT="",
        p__q__r="v = 1",
        plain__t="u = 3",
    ),
    "a function of a package has its file's name": dict(
        main="from p import go\nimport p\nprint(go(), p.go())",
        p__INIT="from p.go import go",
        p__go="def go(): return 1",
    ),
    "__name__": dict(
        main="import a\nprint(__name__)",
        a="print(__name__)\nif __name__ == '__main__':\n    import main\n    print('demo')",
    ),
    "imports inside blocks": dict(
        main="""
            try:
                import a
            except ImportError:
                print("missing")
            def f():
                from b import x
                import a as other
                return x + other.x
            if a.x: from a import x
            else: from b import x
            print(f(), x)
        """,
        a="x = 1",
        b="x = 2",
    ),
    "class bodies": dict(
        main="import a\nx = e = 0\nprint(a.C.x, a.C().m(), a.C.y, a.catch(), x, e)",
        a="""
            x = 1
            class C:
                x = x + 1
                y = x
                def m(self, x=x): return x, self.x
            try:
                1 // 0
            except (ZeroDivisionError) as e:
                kept = [e]
            def catch(): return len(kept)
        """,
    ),
    "decorators register unused functions": dict(
        main="from a import table\ndef add(): pass\nprint(len(table))",
        a="table = []\ndef add(f):\n    table.append(f)\n@add\ndef first(): pass",
    ),
    "layout": dict(
        main="""
            import sys, a; x = (a
                .x); from a import (x as y,  # why
                    text)
            print(x, y, text, (a).x, a . \\
                x, dict(x=x), "a.x")
        """,
        a="x = 1; unused = 2; text = '''ü\n  a.x # b\n'''  # note\nif x:\n\tpass",
    ),
    "a firmware module under one name in each file": dict(
        main="import sys as m\nimport a\nprint(m.byteorder, a.f(), a.m.byteorder if 0 else 1)",
        a="import time as m\ndef f(): return bool(m.sleep)",
    ),
    "closures": dict(
        main="from a import counter\nn = 9\nc = counter()\nprint(c(), c(), n)",
        a="""
            n = 5
            def counter():
                n = 0
                def step():
                    nonlocal n
                    n += 1
                    return n
                return step
        """,
    ),
    "an import for the type checker closes no cycle": dict(
        main="from a import A\ndef late():\n    import b\n    return b.show(A())\nprint(late())",
        a="from b import show\nclass A:\n    n = 3",
        b="TYPE_CHECKING = False\nif TYPE_CHECKING:\n    from a import A\n"
        "def show(a: 'A'): return a.n",
    ),
    "other branches that never run": dict(
        main="import a\nprint(a.x)",
        a="""
            try:
                from no_typing import TYPE_CHECKING
            except ImportError:
                TYPE_CHECKING = False
            if not TYPE_CHECKING:
                from b import x
            else:
                import main
            try:
                import no_typing
                from main import *
            except ImportError:
                pass
            if False: import a
            if __name__ == "__main__": import main
            else: import b
        """,
        b="print('b')\nx = 1",
    ),
    "a flag chooses the module": dict(
        main="BIG = 0\nif BIG:\n    import a as m\nelse:\n    import b as m\nprint(m.x)",
        a="print('a')\nx = 1",
        b="print('b')\nx = 2",
    ),
    "a function imports the file that imports its own": dict(
        main="import a\nprint(a.f())",
        a="from b import f\nx = 1",
        b="def f():\n    import a\n    from a import x\n    return a.x + x",
    ),
    "a file stands in for a module that is missing": dict(
        main="""
            try:
                import time, nowhere as m, a
                print("never")
            except ImportError:
                try:
                    import nor_here as m
                except ImportError:
                    import b as m
            else:
                import a
            print(m.x, bool(time))
        """,
        a="print('a')",
        b="print('b')\nx = 2",
    ),
    "a stand-in that is not needed": dict(
        main="""
            try:
                import time as t, b
                found = True
            except ImportError:
                import a as t
                b = None
            print(bool(t.sleep), b.x, found)
        """,
        a="print('a')",
        b="print('b')\nx = 2",
    ),
    "optional names": dict(
        main="""
            try:
                from a import x, y, z
            except ImportError:
                y = z = 5
            def f():
                try:
                    import p.none
                except (OSError, ImportError):
                    return "none"
            print(x, y, z, f())
        """,
        a="print('a')\nx = z = 1",
        p__INIT="",
    ),
    "an optional name that only a failing branch defines": dict(
        main="try:\n    from a import x\nexcept ImportError:\n    x = 5\nprint(x)",
        a="try:\n    from nowhere import x\nexcept ImportError:\n    pass",
    ),
    "a file replaces its package's variable": dict(
        main="""
            from p import m
            import p
            print(m, p.m)
            import p.m
            from p import m as again
            def f(): return p.m.N
            print(m, p.m.N, again.N, f())
        """,
        p__INIT="m = 'text'",
        p__m="N = 1",
    ),
    "names beyond ASCII": dict(
        main="import maße\nhöhe = 1\nprint(maße.höhe, höhe)", maße="höhe = 2"
    ),
}


@pytest.mark.parametrize("name", PROGRAMS)
def test_a_joined_program_prints_what_its_files_do(tmp_path, name):
    script = write(tmp_path, **PROGRAMS[name])
    command = [sys.executable, "-SB", "-X", "utf8", script]
    expected = subprocess.run(command, capture_output=True, encoding="utf-8", check=True)
    assert printed(script) == expected.stdout.splitlines()
    assert printed(script, minify=True) == expected.stdout.splitlines()


@pytest.mark.parametrize(
    "text",
    [
        "import mcdrive  # from helpers\n\n\nx = 1",
        "import helpers\nif x\n",
        "import unknown\nx = 0.5\n",
        "import main\n",
        "# import helpers\ndef f():\n    from mcdrive import *\nfrom .. import x\n",
        "",
    ],
)
def test_a_single_file_passes_through(tmp_path, text):
    script = write(tmp_path, "", helpers="x = 1")
    script.write_bytes(text.replace("\n", "\r\n").encode("utf-16"))
    source = load_script(script, BASE)
    assert (source.data, source.origins) == (text.encode(), ())


def test_a_single_file_does_not_load_the_joiner(tmp_path):
    code = (
        "import sys, pathlib; from movingcap.build import load_script;"
        "from movingcap_shim.device.firmware import BASE;"
        "load_script(pathlib.Path(sys.argv[1]), BASE);"
        "sys.exit('movingcap.build.loader' in sys.modules)"
    )
    assert subprocess.call([sys.executable, "-c", code, write(tmp_path, "import mcdrive")]) == 0


@pytest.mark.parametrize("name", ["json", "Helpers"])
def test_an_unknown_module_fails_when_it_is_reached(tmp_path, name):
    (tmp_path / "json").mkdir()
    result = run(write(tmp_path, "import helpers", helpers=f"print(1)\nimport {name}"))
    assert (result["stdout"], result["error"]["type"]) == ("1\n", "ImportError")


def test_the_firmware_decides_what_is_a_file(tmp_path):
    script = write(tmp_path, "import ustruct\nprint(ustruct.calcsize)", ustruct="calcsize = 7")
    assert printed(script) == ["7"]
    assert built(script, EXTENDED) == script.read_text(encoding="utf-8")
    assert find_module("ustruct", script, BASE) == tmp_path / "ustruct.py"
    assert find_module("ustruct", script, EXTENDED) is None


def test_a_stub_with_the_name_of_a_firmware_module_does_no_harm(tmp_path):
    stub = "def ChkIn(n): pass\ndef other(): pass"
    assert printed(write(tmp_path, "import drive\nprint(drive.ChkIn(1))", drive=stub)) == ["0"]


def test_unused_helpers_are_dropped_with_all_they_need(tmp_path):
    helpers = '''
        """Helpers."""
        import gc
        from time import sleep_ms, ticks_ms
        from micropython import const
        LIMIT = const(2 * 3)
        LOW, HIGH = -LIMIT, LIMIT << 1
        class Unused(Exception):
            size = LIMIT
            @staticmethod
            def tail(text=HIGH): return text[1:], ticks_ms(), gc, eval("0.5"), 0.5
        # Takes a rest.
        def pause():
            sleep_ms(1)  # Briefly.
    '''
    text = built(write(tmp_path, "from helpers import pause, Unused\npause()", helpers=helpers))
    code = [line for line in text.splitlines() if line and not line.startswith("# ---")]
    assert code == [
        "from time import sleep_ms",
        "# Takes a rest.",
        "def pause():",
        "    sleep_ms(1)  # Briefly.",
        "pause()",
    ]


def test_star_imports_from_the_firmware_stay_in_their_file(tmp_path):
    script = write(
        tmp_path,
        "import time\nfrom mcdrive import *\nimport a\ndef wait(): pass\n"
        "print(a.f(), time.ticks_diff(3, 1), ChkIn(1))",
        a="from sys import *\ndef ChkIn(n): return 'mine'\ndef f():\n"
        "    wait(1)\n    return time() > 0, ChkIn(1)",
    )
    assert printed(script) == ["(True, 'mine') 2 0"]
    assert "from mcdrive import *" in built(script)


@pytest.mark.parametrize("minify", [False, True])
def test_a_traceback_names_the_original_files(tmp_path, minify):
    script = write(
        tmp_path,
        "# A comment.\nimport a\n\na.fail()",
        a='def unused():\n    pass\n\ndef fail():\n    """Text\n    """\n    return 1 // 0',
    )
    error = simulate(load_script(script, BASE, minify=minify), Scenario()).error
    frames = [(Path(path).name, line, function) for (path, line), function in error.frames]
    assert frames == [("main.py", 4, "<module>"), ("a.py", 7, "fail")]


def test_what_the_firmware_lacks_is_reported_in_its_file(tmp_path):
    script = write(tmp_path, "import a\nprint(a.f())", a="\n#\ndef f():\n    return 'ab'[1:]")
    error = simulate(load_script(script, BASE), Scenario()).error
    assert (error.type, error.location) == ("SyntaxError", (str(tmp_path / "a.py"), 3))
    assert printed(script, firmware=EXTENDED) == ["b"]


def test_the_output_does_not_depend_on_the_folder_or_the_encoding(tmp_path):
    files = {"main": "import a\nfrom mclib import Timer\nprint(a.x, Timer)", "a": "x = 'ü'\n"}
    first, second = write(tmp_path / "one", **files), write(tmp_path / "zwei ä", **files)
    second.with_name("a.py").write_bytes(b"x = '\xfc'\r\n")
    assert built(first) == built(second)


OPTIONAL = "try:\n    %s\nexcept ImportError:\n    pass"


@pytest.mark.parametrize("block", [OPTIONAL, "if __name__ == '__main__':\n    %s"])
def test_an_import_that_opens_a_block_may_do_something(tmp_path, block):
    main = "print(1)\n" + block % "import time, a\n    from b import x\n    print(a.x, x)"
    script = write(tmp_path, main, a="print(2)\nx = abs(-4)", b="print(3)\nx = 5")
    assert printed(script) == ["1", "2", "3", "4 5"]


def test_a_fallback_follows_the_firmware_and_passes_the_checker(tmp_path):
    main = """
        #id t
        try:
            import ustruct as struct
        except ImportError as error:
            import tiny as struct
            print(error)
        print(struct.calcsize(">H"))
    """
    script = write(tmp_path, main, tiny="def calcsize(form):\n    return 7")
    assert printed(script) == ["no module named 'ustruct'", "7"]
    assert printed(script, firmware=EXTENDED) == ["2"]
    assert check_file(script) == check_file(script, firmware="extended") == []


def test_a_fallback_that_needs_no_decision_suits_every_firmware(tmp_path):
    main = "try:\n    from ustruct import calcsize\nexcept ImportError:\n"
    main += "    from tiny import calcsize\nprint(calcsize('>H'))"
    source = load_script(write(tmp_path, main, tiny="def calcsize(form): return 7"), EXTENDED)
    results = [simulate(source, Scenario(firmware=each)) for each in (BASE, EXTENDED)]
    assert [each.record.stdout for each in results] == ["7\n", "2\n"]


REPLACED = dict(p__INIT="m = 1", p__m="N = 1")
REFUSALS = [
    (dict(main="import a", a="import b", b="#\nimport a"), "b.py:2", "cycle: a -> b -> a"),
    (dict(main="import a", a="import main"), "a.py:1", "cycle: main -> a -> main"),
    (dict(main="import a", a="import a"), "a.py:1", "cycle: a -> a"),
    (dict(main="import p", p__INIT="import p.a\nx = 1", p__a="from p import x"), "a.py:1", "cycle"),
    (dict(main="from a import sped", a="speed = 1"), "main.py:1", "Did you mean `speed`"),
    (dict(main="import a\na.sped", a="speed = 1"), "main.py:2", "Did you mean `speed`"),
    (dict(main="import p.b", p__a=""), "main.py:1", "`p` has no `b`"),
    (dict(main="import a\ngetattr(a, 'x')", a="x = 1"), "main.py:2", "used as a value"),
    (dict(main="import p.a\nprint(p.a)", p__a=""), "main.py:2", "used as a value"),
    (dict(main="import a\na = 1", a=""), "main.py:2", "stands for the module"),
    (dict(main="import a\n[0 for a.x in (1,)]", a=""), "main.py:2", "cannot be joined"),
    (dict(main="import a\na.f()", a="def f(): eval('x')"), "a.py:1", "`eval` finds variables"),
    (dict(main="import a\nglobals()", a=""), "main.py:2", "`globals` finds variables"),
    (dict(main="if abs(0):\n    import a", a="print(1)"), "main.py:2", "line 1 of a.py runs"),
    (dict(main="X = 0\nX = 1\nif X:\n    import a", a="print(1)"), "main.py:4", "of a.py runs"),
    (dict(main=OPTIONAL % "import a", a="from b import y", b=""), "a.py:1", "`b` has no `y`"),
    (dict(main="import a\na.y = 1\n" + OPTIONAL % "from a import y", a=""), "main.py:4", "no `y`"),
    (dict(main="import a\na.f()", a="def f():\n    from a import y"), "a.py:2", "no `y`"),
    (dict(main="import p\ndef f(): p.m\nimport p.m", **REPLACED), "main.py:2", "another name"),
    (dict(main="import p\ndef f():\n    import p.m", **REPLACED), "main.py:3", "another name"),
    (dict(main=OPTIONAL % "print(); import a", a="print(1)"), "main.py:2", "line 1 of a.py runs"),
    (dict(main=OPTIONAL % "import a", a="import no"), "main.py:2", "line 1 of a.py runs"),
    (dict(main="def f():\n    from a import *", a=""), "main.py:2", "top level"),
    (dict(main="import a", a="from .. import b"), "a.py:1", "out of the script's folder"),
    (dict(main="import a", a="x = 1\nif x\n    pass"), "a.py:2", "SyntaxError: expected ':'"),
    (dict(main="import drive as d\nd.go()", drive="def go(): pass"), "main.py:2", "another name"),
    (dict(main="import a", a="from refgo import X", refgo="X = 1"), "a.py:1", "another name"),
    (dict(main="import a", a="async def f(): pass"), "a.py:1", "no async"),
    (
        dict(main="import m0", **{f"m{n}": f"import m{n + 1}" for n in range(60)}),
        "m49.py:1",
        "nested more than 50",
    ),
]


@pytest.mark.parametrize(("files", "place", "words"), REFUSALS)
def test_what_cannot_be_joined_is_refused_at_its_line(tmp_path, files, place, words):
    script = write(tmp_path, **files)
    with pytest.raises(BuildError) as refusal:
        load_script(script, BASE)
    assert f"{place}: " in str(refusal.value)
    assert words in refusal.value.detail
    assert Path(refusal.value.location.path) in program_files(script, BASE)


def test_eval_with_its_own_globals_can_be_joined(tmp_path):
    assert printed(write(tmp_path, "import a\nprint(eval('y', {'y': a.x}))", a="x = 4")) == ["4"]


def test_the_script_keeps_its_id(tmp_path):
    script = write(tmp_path, "import a\n#id press 1.2\na.f()", a="#id helper\ndef f(): pass")
    for minify in (False, True):
        source = load_script(script, BASE, minify=minify)
        assert source.script_id == "press 1.2"
        assert source.data.count(b"#id") == 1
    assert load_script(write(tmp_path, "import a\na.f()"), BASE).script_id is None


@pytest.mark.parametrize("minify", [False, True])
@pytest.mark.parametrize(
    ("main", "helper"),
    [
        ("import a\nSHOWN = 1\n#private\nprint(a.SECRET, SHOWN)", "SECRET = 2"),
        ("SHOWN = 1\n#private\nimport a\nprint(a.SECRET, SHOWN)", "SECRET = 2"),
        ("import a\nSHOWN = 1\nprint(a.SECRET, SHOWN)\n#private\n", "SECRET = 2"),
        ("import a\nSHOWN = 1\nprint(a.SECRET, SHOWN)", "#private\n\nunused = 0\nSECRET = 2"),
        ("import a\nSHOWN = 1\n#private", "SECRET = 2\nprint(SECRET, 1)"),
    ],
)
def test_private_hides_all_imported_code(tmp_path, main, helper, minify):
    script = write(tmp_path, main, a=helper)
    shown, _, hidden = built(script, minify=minify).partition("\n#private\n")
    assert "SHOWN" in shown
    assert "SECRET" not in shown
    assert "SECRET" in hidden
    assert printed(script, minify=minify) == ["2 1"]


def test_a_script_that_is_given_as_text_imports_the_library(drive):
    drive.start(source="from mclib import clamp\nprint(clamp(5, 0, 3))\n")
    drive.run_until_finished()
    assert drive.stdout == "3\n"


def test_a_script_that_is_given_as_text_imports_what_the_project_s_script_can(pytester):
    write(pytester.path / "drive", "", helpers="def fail():\n    return 1 // 0")
    pytester.makepyprojecttoml('[tool.movingcap]\nscript = "drive/main.py"')
    pytester.makepyfile("""
        def test_inline(drive):
            drive.start(source="import helpers\\nhelpers.fail()")
            drive.run_until_finished()
    """)
    pytester.runpytest().stdout.fnmatch_lines(["*helpers.py*2*", "*ZeroDivisionError*"])
