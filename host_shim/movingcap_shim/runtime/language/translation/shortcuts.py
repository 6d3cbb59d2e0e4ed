"""Hands common work on text, dicts and lists to the host, where the result is the drive's."""

import ast
from collections.abc import Iterable

from movingcap_shim.runtime.language.formatting import plain_field_codes
from movingcap_shim.runtime.language.heap import FEW_ITEMS
from movingcap_shim.runtime.language.text_methods import WHITESPACE
from movingcap_shim.runtime.language.translation.nodes import call, have_type, is_verbatim, runtime
from movingcap_shim.runtime.language.translation.searching import SearchTranslator

_SAME_FOR_A_LITERAL = frozenset(
    {"startswith", "endswith", "find", "rfind", "count", "split", "strip", "lstrip", "rstrip"}
)
"""Given one literal str, these methods of a str are the host's."""
_SAME_FOR_ASCII = frozenset({"upper", "lower", "isalpha", "isdigit", "islower", "isupper"})
_VIEWS = ("keys", "values", "items")
_HARMLESS_BUILTINS = (
    *("abs", "bool", "bytes", "chr", "divmod", "hex", "int", "isinstance", "len", "max", "min"),
    *("ord", "print", "range", "str", "sum"),
)
_HARMLESS_METHODS = frozenset(
    {"append", "get", "format", "join", *_SAME_FOR_A_LITERAL, *_SAME_FOR_ASCII, *_VIEWS}
)


def method_call(owner: ast.expr, name: str, *arguments: ast.expr) -> ast.Call:
    return ast.Call(ast.Attribute(owner, name, ast.Load()), list(arguments), [])


def on_a_str(owner: ast.expr, name: str, arguments: list[ast.expr]) -> ast.expr:
    """A method call, for an owner that is known to be a str."""
    general = call(f"text_{name}", owner, *arguments)
    match arguments:
        case [ast.Constant(value=str())] if name in _SAME_FOR_A_LITERAL:
            return method_call(owner, name, *arguments)
        case [ast.Constant(value=str(old)), ast.Constant(value=str(new))] if name == "replace":
            return method_call(owner, name, *arguments) if len(new) <= len(old) else general
        case [] if name.endswith("strip"):
            return method_call(owner, name, ast.Constant(WHITESPACE))
        case [] if name in _SAME_FOR_ASCII:
            return ast.IfExp(method_call(owner, "isascii"), method_call(owner, name), general)
    return general


def view_call(node: ast.expr) -> ast.Attribute | None:
    """The `d.items` of `d.items()`, and likewise for keys and values."""
    match node:
        case ast.Call(func=ast.Attribute(attr=name) as method, args=[], keywords=[]) if (
            name in _VIEWS and not isinstance(method.value, ast.Call)
        ):
            return method
    return None


class ShortcutTranslator(SearchTranslator):
    def plain_format(self, template: object, values: list[ast.expr]) -> ast.expr | None:
        """The host's `str.format`, for a simple literal template."""
        codes = plain_field_codes(template) if type(template) is str else None
        if not codes or len(codes) != len(values) or not self.in_line:
            return None
        fields: list[ast.expr] = []
        for code, value in zip(codes, values, strict=True):
            first, again = self.twice(self.visit(value))
            plain: ast.expr = have_type("int", first)
            if not code:
                plain = ast.BoolOp(ast.Or(), [plain, have_type("str", again)])
            fields.append(ast.IfExp(plain, again, call("Field", again)))
        return self.sized(method_call(ast.Constant(str(template)), "format", *fields), FEW_ITEMS)

    def consumed(self, node: ast.expr, *, ordered: bool) -> ast.expr:
        """Translates an iterable that is used up before any dict can gain or lose a key."""
        if not (method := view_call(node)):
            return self.visit(node)  # type: ignore[no-any-return]
        name = runtime(f"{'ordered' if ordered else 'unordered'}_{method.attr}")
        return ast.copy_location(ast.Call(name, [self.visit(method.value)], []), node)

    def keeps_keys(self, body: Iterable[ast.AST]) -> bool:
        """Whether the body of a loop leaves the keys of every dict alone."""
        for part in (part for node in body for part in ast.walk(node)):
            match part:
                case ast.Yield() | ast.YieldFrom() | ast.Delete():
                    return False
                case ast.Subscript(ctx=ast.Store()):
                    return False
                case ast.Call() if is_verbatim(part):
                    pass
                case ast.Call(func=ast.Attribute(attr=name)) if name in _HARMLESS_METHODS:
                    if name in self.facts.methods:
                        return False
                case ast.Call(func=func) if not self.facts.is_builtin(func, *_HARMLESS_BUILTINS):
                    return False
        return True

    def is_pure(self, function: ast.expr) -> bool:
        """Whether nobody can tell how often it is called."""
        return isinstance(function, ast.Lambda) and all(
            self.facts.is_builtin(part.func, "len", "abs")
            for part in ast.walk(function)
            if isinstance(part, ast.Call)
        )
