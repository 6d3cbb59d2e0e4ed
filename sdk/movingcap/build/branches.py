"""Tells which branch of an `if` or `try` runs, where that is sure before the program does."""

import ast

from movingcap.build.files import MAIN
from movingcap.build.finder import package_folder
from movingcap.build.model import Part, Variable
from movingcap_shim.runtime.syntax.scopes import Role

_CATCH_IMPORT_ERROR = {"ImportError", "Exception", "BaseException"}


def truth(test: ast.expr, part: Part, *, in_function: bool) -> bool | None:
    """None if only running can tell."""
    match test:
        case ast.Constant(value=value):
            return bool(value)
        case ast.UnaryOp(op=ast.Not(), operand=operand):
            inner = truth(operand, part, in_function=in_function)
            return None if inner is None else not inner
        case ast.Name(id=name) if not in_function and (flag := _flag(name, part)) is not None:
            return flag
        case ast.Name(id="TYPE_CHECKING") | ast.Attribute(attr="TYPE_CHECKING"):
            return False
    return part.module.file.is_main if asks_for_main(test) else None


def asks_for_main(test: ast.expr) -> bool:
    match test:
        case ast.Compare(left=left, ops=[ast.Eq()], comparators=[right]):
            return {ast.unparse(left), ast.unparse(right)} == {"__name__", repr(MAIN)}
    return False


def _flag(name: str, part: Part) -> bool | None:
    """Of a global that one assignment of a constant has set, and that nothing else can have.

    While a module is being imported no other file can reach it, unless it is a package.
    """
    file, variable = part.module.file, part.module.globals.get(name)
    rebound = any(
        each.role is Role.BIND and each.name in (name, "*") for each in file.occurrences[part.node]
    )
    if not variable or len(variable.bindings) != 1 or rebound or package_folder(file.path):
        return None
    match variable.bindings[0].part.node:
        case ast.Assign(
            targets=[ast.Name()],
            value=ast.Constant(value) | ast.Call(ast.Name("const"), [ast.Constant(value)]),
        ):
            return bool(value)
    return None


def import_handler(block: ast.Try) -> ast.ExceptHandler | None:
    """The clause that an ImportError in the body leads to."""
    for handler in block.handlers:
        kinds = handler.type.elts if isinstance(handler.type, ast.Tuple) else [handler.type]
        if any(not kind or ast.unparse(kind) in _CATCH_IMPORT_ERROR for kind in kinds):
            return handler
    return None


def is_surely_bound(variable: Variable) -> bool:
    """Whether a global exists once its module has been imported."""
    statements = [each.part.node for each in variable.bindings]
    plain = ast.Assign | ast.FunctionDef | ast.ClassDef | ast.Import | ast.ImportFrom
    return all(isinstance(each, plain) for each in statements) and any(
        each.scope is variable.scope for each in variable.bindings
    )


def cannot_raise(statement: ast.stmt) -> bool:
    """Such as the `HAS_STRUCT = True` behind an import."""
    match statement:
        case ast.Pass() | ast.Assign(targets=[ast.Name()], value=ast.Constant()):
            return True
    return False
