"""Silent differences that show in how the script is written, whatever its values are."""

import ast
import re
from collections.abc import Iterator
from itertools import combinations

from movingcap.check.analysis.outline import Outline
from movingcap.check.analysis.values import FunctionNode
from movingcap.check.problem import Problem, problem
from movingcap.check.rules import differences
from movingcap.check.script_text import ScriptText
from movingcap_shim.runtime.syntax import Span

_NEVER_CALLED = {
    "__setattr__": "Write a setter method.",
    "__delattr__": "Write a plain method.",
    "__getattribute__": "Use __getattr__.",
    "__ne__": "It negates __eq__.",
    "__format__": "It uses __str__.",
    "__del__": "Clean up in a method that you call.",
    "__init_subclass__": "Register subclasses with a decorator.",
    "__get__": "Write plain methods.",
    "__set__": "Write plain methods.",
    "__missing__": "Use get with a default.",
    "__index__": "Convert with int(...).",
    "__radd__": "Put the object on the left.",
}
_ZEROS = re.compile(r"0+[1-9]")
_HIGH_ESCAPE = re.compile(r"(?<!\\)(?:\\\\)*\\(?:u00|U000000)[89a-fA-F]")


def spelling_problems(outline: Outline, text: ScriptText) -> Iterator[Problem]:
    yield from _literals(outline, text)
    yield from _classes(outline)
    yield from _generators(outline)
    yield from _evaluation_order(outline)


def _evaluation_order(outline: Outline) -> Iterator[Problem]:
    pairs: list[tuple[ast.expr | None, ast.expr]] = [
        (each.key, each.value) for each in outline.all(ast.DictComp)
    ]
    for display in outline.all(ast.Dict):
        pairs += zip(display.keys, display.values, strict=True)
    for key, value in pairs:
        if key and _consumes(key) and _consumes(value):
            message = "The drive evaluates a value before its key. Read both into variables first."
            yield problem(differences.SCOPES, key, message)


def _consumes(node: ast.expr) -> bool:
    calls = (part.func for part in ast.walk(node) if isinstance(part, ast.Call))
    names = {getattr(callee, "id", None) or getattr(callee, "attr", None) for callee in calls}
    return not names.isdisjoint(("next", "pop", "read", "readline", "read_until"))


def _literals(outline: Outline, text: ScriptText) -> Iterator[Problem]:
    for node in outline.all(ast.Constant):
        if type(node.value) is int and _ZEROS.match(text.line(node.lineno), node.col_offset):
            message = f"This is {node.value} on the drive, and an error on a PC. Drop the zeros."
            yield problem(differences.DRIVE_ONLY, node, message)
        elif (
            isinstance(node.value, str)
            and not node.value.isascii()
            and _HIGH_ESCAPE.search(text.at(Span.of(node)))
        ):
            message = "On the drive this escape is one byte, and not the character. Type that."
            yield problem(differences.NON_ASCII, node, message)
    for name in outline.all(ast.Name):
        if name.id in ("async", "await") and isinstance(name.ctx, ast.Store):
            yield problem(
                differences.DRIVE_ONLY, name, f"{name.id} is a keyword on a PC. Rename it."
            )


def _classes(outline: Outline) -> Iterator[Problem]:
    classes = {node.name: node for node in outline.all(ast.ClassDef)}

    def ancestors(node: ast.ClassDef) -> list[ast.ClassDef]:
        found = [node]
        for each in found:
            names = [base.id for base in each.bases if isinstance(base, ast.Name)]
            found += [classes[n] for n in names if n in classes and classes[n] not in found]
        return found

    for node in outline.all(ast.ClassDef):
        for statement in node.body:
            match statement:
                case ast.FunctionDef(name=name) if name in _NEVER_CALLED:
                    message = f"The drive never calls {name}. {_NEVER_CALLED[name]}"
                    yield problem(differences.IGNORED_METHOD, statement, message)
                case ast.Assign(targets=[ast.Name(id="__slots__") as target]):
                    message = "The drive ignores __slots__: any attribute can be set. Remove it."
                    yield problem(differences.CLASSES, target, message)
        inherited = {name for base in ancestors(node)[1:] for name in _private_names(base)}
        for name, private in _private_names(node).items() if inherited else ():
            if name in inherited:
                message = f"On the drive, {name} is the base class's attribute too. Rename it."
                yield problem(differences.CLASSES, private, message)
        parents = [classes[b.id] for b in node.bases if isinstance(b, ast.Name) and b.id in classes]
        if any({*ancestors(a)} & {*ancestors(b)} for a, b in combinations(parents[:8], 2)):
            message = "These bases share an ancestor, and the drive looks names up depth first."
            yield problem(differences.CLASSES, node.bases[0], f"{message} Use one base.")


def _private_names(node: ast.ClassDef) -> dict[str, ast.Attribute]:
    return {
        part.attr: part
        for part in ast.walk(node)
        if isinstance(part, ast.Attribute)
        and isinstance(part.ctx, ast.Store)
        and part.attr.startswith("__")
        and not part.attr.endswith("__")
    }


def _generators(outline: Outline) -> Iterator[Problem]:
    if "close" in outline.mentioned:
        return  # The script may well do what we would advise.
    reported: set[ast.AST] = set()
    for node in outline.all(ast.Yield):
        block = outline.parents.get(node)
        while block and block not in reported and not isinstance(block, FunctionNode):
            if isinstance(block, ast.With) or (isinstance(block, ast.Try) and block.finalbody):
                message = (
                    "If the generator is abandoned here, the drive runs no clean-up. "
                    "Call its close(), or clean up outside it."
                )
                yield problem(differences.SCOPES, node, message)
                reported.add(block)
                break
            block = outline.parents.get(block)
