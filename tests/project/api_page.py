"""Makes docs/drive-api.md from the stubs. Run: python -m tests.project.api_page"""

import ast
import inspect
from itertools import pairwise

from tests.support import ROOT

PAGE = ROOT / "docs" / "drive-api.md"
ALIASES = ["drive", "utime", "struct", "ubinascii", "ucollections"]
MODULES = [
    *("mcdrive", "refgo", "mcnet", "time", "sys", "gc", "micropython"),
    *("ustruct", "collections", "array", "binascii", *ALIASES),
]
INTRODUCTION = """\
# The drive's modules

These are all the modules that a script can import from the drive. Every argument is positional:
`mc.GoPosAbs(90)` works, `mc.GoPosAbs(position=90)` does not. The examples assume
`import mcdrive as mc`, and an import of each other module that they use.

The editor shows the same text when you hover over a name. It follows the vendor's documents and
published source, and has not been tried on hardware.

<!-- Made from stubs/ by `python -m tests.project.api_page`. -->
"""


def stub(module):
    return ast.parse((ROOT / "stubs" / f"{module}.pyi").read_text(encoding="utf-8"))


def signature(function):
    arguments = function.args
    named = [one for one in arguments.posonlyargs + arguments.args if one.arg != "self"]
    defaults = [None] * (len(named) - len(arguments.defaults)) + arguments.defaults
    parts = [
        ast.unparse(one) + (f" = {ast.unparse(default)}" if default else "")
        for one, default in zip(named, defaults, strict=True)
    ]
    if arguments.vararg:
        parts.append(f"*{ast.unparse(arguments.vararg)}")
    result = "" if function.name == "__init__" else f" -> {ast.unparse(function.returns)}"
    return f"({', '.join(parts)}){result}".replace("ReadableBuffer", "bytes | array")


def sections(body, prefix):
    for node, following in pairwise([*body, None]):
        match node:
            case ast.FunctionDef(name) if ast.get_docstring(node):
                title = prefix if name == "__init__" else f"{prefix}.{name}"
                yield f"### {title}\n\n`{title}{signature(node)}`\n\n{ast.get_docstring(node)}\n"
            case ast.ClassDef(name) if not name.startswith("_"):
                yield f"{ast.get_docstring(node)}\n"
                yield from sections(node.body, name)
            case ast.AnnAssign(ast.Name(name)):
                yield f"### {prefix}.{name}\n\n{inspect.cleandoc(following.value.value)}\n"


def page():
    parts = [INTRODUCTION, " · ".join(f"[{name}](#{name})" for name in MODULES) + "\n"]
    for module in MODULES:
        tree = stub(module)
        parts += [f"## {module}\n\n{ast.get_docstring(tree)}\n", *sections(tree.body, module)]
    return "\n".join(parts)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8", newline="\n")
