"""Translates names, attributes, calls, slices and displays."""

import ast
from collections.abc import Sequence
from typing import Any

from movingcap_shim.device.firmware import Firmware
from movingcap_shim.runtime.language.attributes import INTROSPECTED, needs_lookup
from movingcap_shim.runtime.language.big_integers import fits_small
from movingcap_shim.runtime.language.classes import EXCEPTIONS
from movingcap_shim.runtime.language.heap import FEW_ITEMS
from movingcap_shim.runtime.language.names import helper, stored, variable
from movingcap_shim.runtime.language.translation.nodes import (
    call,
    constant_int,
    has_call,
    have_type,
    is_small_constant,
    is_verbatim,
    load,
    looped_over,
    range_call,
    runtime,
)
from movingcap_shim.runtime.language.translation.shortcuts import (
    ShortcutTranslator,
    on_a_str,
    view_call,
)

_DIRECT = {
    ("min", 2): "min",
    ("max", 2): "max",
    ("next", 1): "next",
    ("int", 1): "make_int",
    ("str", 1): "to_text",
    ("list", 1): "collect",
    ("sorted", 1): "plain_sorted",
    ("type", 1): "type_of",
}
"""The shortest way for a builtin with one argument, or with more."""
_IGNORE_ORDER = ("sum", "min", "max", "any", "all")
_FOLLOW_ORDER = ("list", "tuple", "sorted")


class ExpressionTranslator(ShortcutTranslator):
    def __init__(self, tree: ast.Module, firmware: Firmware, *, dynamic: bool) -> None:
        super().__init__(tree, dynamic=dynamic)
        self._text_methods = firmware.methods["str"]
        self.scopes: list[ast.AST] = [tree]
        """The module, and the classes and functions around the node at hand."""
        self._used_up: set[ast.AST] = set()
        """Generator expressions that run at once, and the iterables of loops that keep keys."""

    def visit_Name(self, node: ast.Name) -> ast.expr:
        name = variable(node.id)
        return node if name == node.id else ast.Name(name, node.ctx)

    def visit_arg(self, node: ast.arg) -> ast.arg:
        node.arg = variable(node.arg)
        return node

    def visit_keyword(self, node: ast.keyword) -> ast.keyword:
        is_pure_key = node.arg == "key" and self.is_pure(node.value)
        node.arg = node.arg and variable(node.arg)
        node.value = self.visit(node.value)
        if is_pure_key:
            node.value = call("pure", node.value)
        elif not node.arg:
            node.value = call("as_keywords", node.value)
        return node

    def visit_Starred(self, node: ast.Starred) -> ast.expr:
        node.value = self.visit(node.value)
        if isinstance(node.ctx, ast.Load):
            node.value = call("unpacked", node.value)
        return node

    def visit_Attribute(self, node: ast.Attribute) -> ast.expr:
        name, own = node.attr, self._is_self(node.value)
        if isinstance(node.ctx, ast.Load) and (bound := self._super_arguments(node.value)):
            return call("inherited", *bound, ast.Constant(stored(name)))
        owner = self.visit(node.value)
        if name in INTROSPECTED and isinstance(node.ctx, ast.Load):
            return call("attribute", owner, ast.Constant(name))
        if own or (isinstance(node.ctx, ast.Load) and not needs_lookup(name)):
            node.value, node.attr = owner, stored(name)
            return node
        if not isinstance(node.ctx, ast.Load):
            return ast.Attribute(self.changeable(owner, name), stored(name), node.ctx)
        if not self.in_line:
            return call("attribute", owner, ast.Constant(name))
        first, owner = self.twice(owner)
        direct = ast.Attribute(owner, stored(name), ast.Load())
        looked_up = call("attribute", owner, ast.Constant(name))
        return ast.IfExp(have_type("ScriptClass", call("type", first)), direct, looked_up)

    def changeable(self, owner: ast.expr, name: str) -> ast.expr:
        if not self.in_line:
            return call("changeable", owner, ast.Constant(name))
        first, owner = self.twice(owner)
        checked = call("changeable", owner, ast.Constant(name))
        return ast.IfExp(have_type("ScriptClass", call("type", first)), owner, checked)

    def _is_self(self, node: ast.expr) -> bool:
        """An instance of a script's class has no attribute that needs hiding."""
        match self.scopes[-2:], node:
            case [ast.ClassDef(), ast.FunctionDef(decorator_list=[]) as method], ast.Name(
                id="self"
            ):
                return [each.arg for each in method.args.args[:1]] == ["self"]
        return False

    def _super_arguments(self, node: ast.expr) -> list[ast.expr] | None:
        """The class and the instance that a plain `super()` stands for."""
        match node, self.scopes[-1]:
            case ast.Call(func=ast.Name(id="super"), args=[], keywords=[]), (
                ast.FunctionDef(args=ast.arguments(args=[first, *_]))
            ):
                return [load("__class__"), load(first.arg)]
        return None

    def visit_Call(self, node: ast.Call) -> ast.expr:
        if bound := self._super_arguments(node):
            return call("Super", *bound)
        func, count = node.func, len(node.args)
        simple = not node.keywords and not any(isinstance(a, ast.Starred) for a in node.args)
        name = func.id if isinstance(func, ast.Name) and simple else ""
        if simple and count == 2 and (test := self._plain_type_test(node)):
            return test
        if count == 1 and view_call(node.args[0]) and (result := self._of_a_view(node)):
            return result
        if count == 1 and isinstance(node.args[0], ast.GeneratorExp) and self._uses_up(func):
            self._used_up.add(node.args[0])
        if direct := self._direct(node, name):
            node.func = runtime(direct)
        elif isinstance(func, ast.Attribute) and simple and self._gets_key(node, func):
            return self._get(node, func)
        elif self.facts.is_builtin(func, *EXCEPTIONS) and (count > 1 or not simple):
            node.func, node.args = runtime("make_exception"), [func, *node.args]
        elif isinstance(func, ast.Attribute) and (
            shortcut := self._text_method(node, func, simple)
        ):
            return shortcut
        else:
            node.func = self.visit(func)
        self._visit_arguments(node)
        return node

    def _direct(self, node: ast.Call, name: str) -> str | None:
        if not self.facts.is_builtin(node.func, name):
            return None
        if name == "sum" and len(node.args) == 1 and not self.flow.is_tracked(node):
            return None if self.facts.compares_objects else "untracked_sum"
        if name in ("min", "max") and self.facts.compares_objects:
            return None
        return _DIRECT.get((name, min(len(node.args), 2)))

    def _gets_key(self, node: ast.Call, func: ast.Attribute) -> bool:
        if func.attr != "get" or not node.args or self._super_arguments(func.value):
            return False
        return self.may_miss(func.value, node.args[0])

    def _get(self, node: ast.Call, func: ast.Attribute) -> ast.expr:
        owner = self.visit(func.value)
        self._visit_arguments(node)
        first_key, node.args[0] = self.twice(node.args[0])
        func.value = self.searched(owner, first_key, node.args[0])
        return node

    def _uses_up(self, func: ast.expr) -> bool:
        is_join = isinstance(func, ast.Attribute) and func.attr == "join"
        if is_join and "join" not in self.facts.methods:
            return True
        return self.facts.is_builtin(func, *_IGNORE_ORDER, *_FOLLOW_ORDER)

    def _of_a_view(self, node: ast.Call) -> ast.expr | None:
        ordered = self.facts.is_builtin(node.func, *_FOLLOW_ORDER)
        if not ordered and (node.keywords or not self.facts.is_builtin(node.func, *_IGNORE_ORDER)):
            return None
        view, facts = view_call(node.args[0]), self.facts
        if (
            view
            and view.attr not in facts.methods
            and facts.is_builtin(node.func, "sum", "min", "max")
            and not (facts.compares_objects or self.flow.is_tracked(node))
        ):
            node.func = runtime(ast.unparse(node.func))
        node.args = [self.consumed(node.args[0], ordered=ordered)]
        node.keywords = list(map(self.visit, node.keywords))
        return node

    def _plain_type_test(self, node: ast.Call) -> ast.expr | None:
        """Without subclasses, `isinstance` only has to look at the host's type."""
        facts, (value, wanted) = self.facts, node.args
        if not facts.is_builtin(node.func, "isinstance") or facts.compares_objects:
            return None
        if facts.is_builtin(wanted, "int"):
            kind = call("type", self.visit(value))
            return ast.Compare(kind, [ast.In()], [runtime("integer_types")])
        if isinstance(wanted, ast.Name) and facts.is_builtin(wanted, "str", "bytes", "list"):
            return have_type(wanted.id, self.visit(value))
        return None

    def _visit_arguments(self, node: ast.Call) -> None:
        node.args = list(map(self.visit, node.args))
        node.keywords = list(map(self.visit, node.keywords))

    def _text_method(self, node: ast.Call, func: ast.Attribute, simple: bool) -> ast.expr | None:
        """Spares a str the search for its method."""
        name = func.attr
        if name not in self._text_methods or self._is_self(func.value):
            return None
        if isinstance(func.value, ast.Constant) and isinstance(func.value.value, str | bytes):
            if (
                name == "format"
                and simple
                and (text := self.plain_format(func.value.value, node.args))
            ):
                return text
            self._visit_arguments(node)
            return ast.Call(runtime(f"text_{name}"), [func.value, *node.args], node.keywords)
        plain = all(isinstance(each, ast.Constant | ast.Name) for each in node.args)
        if not (simple and plain and self.in_line) or self._super_arguments(func.value):
            return None
        first, owner = self.twice(self.visit(func.value))
        self._visit_arguments(node)
        other = ast.Call(call("attribute", owner, ast.Constant(name)), node.args, [])
        return ast.IfExp(have_type("str", first), on_a_str(owner, name, node.args), other)

    def visit_Subscript(self, node: ast.Subscript) -> ast.expr:
        searches = isinstance(node.ctx, ast.Load) and self.may_miss(node.value, node.slice)
        self.generic_visit(node)
        part = node.slice
        if searches:
            first_key, node.slice = self.twice(part)
            node.value = self.searched(node.value, first_key, node.slice)
        if not isinstance(part, ast.Slice):
            return node
        if part.step or not isinstance(node.ctx, ast.Load) or not self.in_line:
            node.value = call("Sliced", node.value)
            return node
        return self.sized(node, FEW_ITEMS)

    def visit_Dict(self, node: ast.Dict) -> ast.expr:
        order_matters = any(key and has_call(key) for key in node.keys)
        self.generic_visit(node)
        size = ast.Constant(len(node.keys))
        if not order_matters:
            return call("sized_dict", node, size)
        pairs: list[Any] = [
            ast.Tuple([value, key], ast.Load())
            for key, value in zip(node.keys, node.values, strict=True)
            if key
        ]
        return call("dict_of_swapped", ast.List(pairs, ast.Load()), size)

    def visit_DictComp(self, node: ast.DictComp) -> ast.expr:
        order_matters = has_call(node.key)
        self.visit_GeneratorExp(node)
        if not order_matters:
            return call("grown_dict", node)
        pairs = ast.ListComp(ast.Tuple([node.value, node.key], ast.Load()), node.generators)
        return call("dict_of_swapped", pairs, ast.Constant(0))

    def visit_ListComp(self, node: ast.ListComp) -> ast.expr:
        self.visit_GeneratorExp(node)
        if all(is_verbatim(test) for clause in node.generators for test in clause.ifs):
            match looped_over(node.generators[0].iter)[1]:
                case ast.Call(func=ast.Name() as func) if func.id == helper("range_values"):
                    func.id = helper("range_to_list")
        return node

    def visit_GeneratorExp(self, node: ast.GeneratorExp | ast.ListComp | ast.DictComp) -> ast.expr:
        if not isinstance(node, ast.GeneratorExp) or node in self._used_up:
            for clause in node.generators:
                self.note_loop(clause.iter, [node])
        with self.without_assignments(isinstance(self.scopes[-1], ast.ClassDef)):
            self.generic_visit(node)
        return node

    def visit_comprehension(self, node: ast.comprehension) -> ast.comprehension:
        with self.without_assignments():
            node.iter = self.iterable(node.iter, counted=False)
            node.target = self.visit(node.target)
        node.ifs = list(map(self.visit, node.ifs))
        return node

    def note_loop(self, iterable: ast.expr, body: Sequence[ast.AST]) -> None:
        items = looped_over(iterable)[1]
        if view_call(items) and self.keeps_keys(body):
            self._used_up.add(items)

    def iterable(self, node: ast.expr, *, counted: bool) -> Any:
        """The drive compiles a `for` over a plain range as a counting loop, exact at any size."""
        hook, items = looped_over(node)
        numbers = range_call(items)
        name = None
        if numbers:
            step = constant_int(numbers.args[2]) if len(numbers.args) == 3 else 1
            if counted and step and fits_small(step):
                # The host's range will do, unless the loop may begin with a big integer.
                *starts, stop = numbers.args[:2]
                plain = all(map(is_small_constant, starts)) and self.facts.is_number(stop)
                name = "range" if plain else "counted"
            elif self.facts.is_builtin(numbers.func, "range"):
                name = "range_values"
        if numbers and name:
            self._visit_arguments(numbers)
            numbers.func = runtime(name)
        elif items in self._used_up:
            items = self.consumed(items, ordered=True)
        else:
            items = self.visit(items)
        if hook:
            hook.args[0] = items
        return hook or items

    def visit_Lambda(self, node: ast.Lambda) -> ast.expr:
        node.args = self.visit(node.args)
        self.scopes.append(node)
        node.body = self.visit(node.body)
        self.scopes.pop()
        if keywords := node.args.kwarg:
            # A lambda has no statement in which to convert them, so an inner one takes them.
            inner = ast.Lambda(
                ast.arguments([], [ast.arg(keywords.arg)], None, [], [], None, []), node.body
            )
            node.body = ast.Call(inner, [call("dict_of_keywords", load(keywords.arg))], [])
        return node
