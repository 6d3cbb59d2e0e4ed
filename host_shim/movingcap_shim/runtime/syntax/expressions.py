"""Expressions. Newer Python is parsed too, and noted as refused, so that one pass finds it all."""

import ast
from abc import ABC, abstractmethod
from collections.abc import Callable

from movingcap_shim.runtime.syntax.cursor import Cursor
from movingcap_shim.runtime.syntax.lexer import Token
from movingcap_shim.runtime.syntax.refusal import Construct, Span

_OR, _AND, _NOT, _COMPARISON, _BITWISE = range(1, 6)
_UNARY, _POWER = 11, 12
BINARY: dict[str, tuple[int, type[ast.operator]]] = {
    "|": (_BITWISE, ast.BitOr),
    "^": (6, ast.BitXor),
    "&": (7, ast.BitAnd),
    "<<": (8, ast.LShift),
    ">>": (8, ast.RShift),
    "+": (9, ast.Add),
    "-": (9, ast.Sub),
    "*": (10, ast.Mult),
    "/": (10, ast.Div),
    "//": (10, ast.FloorDiv),
    "%": (10, ast.Mod),
    "@": (10, ast.MatMult),
    "**": (_POWER, ast.Pow),
}
_COMPARISONS: dict[str, type[ast.cmpop]] = {
    "<": ast.Lt,
    ">": ast.Gt,
    "==": ast.Eq,
    "!=": ast.NotEq,
    "<=": ast.LtE,
    ">=": ast.GtE,
    "in": ast.In,
    "not": ast.NotIn,
    "is": ast.Is,
}
_SIGNS: dict[str, type[ast.unaryop]] = {"+": ast.UAdd, "-": ast.USub, "~": ast.Invert}
_CONSTANTS = {"None": None, "True": True, "False": False, "__debug__": True, "...": ...}
_WORDS = frozenset({"NAME", "NUMBER", "STRING", "BYTES"})
_STARTS = frozenset({*_WORDS, *_SIGNS, *_CONSTANTS, "(", "[", "{", "not", "lambda", "*"})
NO_MATRIX_OPERATOR = "the drive has no @ operator"
NO_ASYNC = "the drive has no async and await"


class ExpressionParser(Cursor, ABC):
    def __init__(self, tokens: list[Token], *, slices: bool) -> None:
        super().__init__(tokens)
        self._slices = slices

    def at_expression(self) -> bool:
        return self.token.kind in _STARTS

    def at_word(self, word: str) -> bool:
        return self.token.kind == "NAME" and self.token.value == word

    def expression(self) -> ast.expr:
        first = self.token.span
        with self.nested():
            if self.token.kind == "lambda":
                return self._lambda(self.expression)
            node = self._operation(_OR)
            if self.accept("if"):
                test = self._operation(_OR)
                self.expect("else")
                node = self.finish(ast.IfExp(test, node, self.expression()), first)
            return self._walrus(node, first)

    def expressions(self, item: Callable[[], ast.expr] | None = None) -> ast.expr:
        """One item, or a tuple without brackets."""
        item = item or self._unstarred
        first = self.token.span
        node = item()
        if self.token.kind != ",":
            return node
        return self.finish(ast.Tuple(self._more(node, item), ast.Load()), first)

    def starrable(self) -> ast.expr:
        return self.target() if self.token.kind == "*" else self.expression()

    def target(self) -> ast.expr:
        first = self.token.span
        if self.accept("*"):
            return self.finish(ast.Starred(self._operation(_BITWISE), ast.Load()), first)
        return self._operation(_BITWISE)

    def yield_expression(self) -> ast.expr:
        first = self.expect("yield").span
        if self.accept("from"):
            return self.finish(ast.YieldFrom(self.expression()), first)
        return self.finish(ast.Yield(self.expressions() if self.at_expression() else None), first)

    def _more(self, node: ast.expr, item: Callable[[], ast.expr]) -> list[ast.expr]:
        items = [node]
        while self.accept(",") and self.at_expression():
            items.append(item())
        return items

    def _unstarred(self) -> ast.expr:
        if self.token.kind != "*":
            return self.expression()
        self.refuse(Construct.STAR, "the drive cannot unpack with * here")
        return self.target()

    def _walrus(self, node: ast.expr, first: Span) -> ast.expr:
        if self.token.kind != ":=" or not isinstance(node, ast.Name):
            return node
        self.refuse(Construct.NEWER_SYNTAX, "the drive has no := operator; assign on its own line")
        self.take()
        node.ctx = ast.Store()
        return self.finish(ast.NamedExpr(node, self.expression()), first)

    def _lambda(self, body: Callable[[], ast.expr]) -> ast.expr:
        first = self.take().span
        parameters = self.parameters(":")
        with self.nested():
            return self.finish(ast.Lambda(parameters, body()), first)

    def _operation(self, lowest: int) -> ast.expr:
        """An expression whose operators bind at least as tightly as `lowest`."""
        first = self.token.span
        node = self._operand(lowest)
        while True:
            kind = self.token.kind
            if kind in BINARY and BINARY[kind][0] >= lowest:
                level, operator = BINARY[kind]
                if kind == "@":
                    self.refuse(Construct.NEWER_SYNTAX, NO_MATRIX_OPERATOR)
                self.take()
                with self.nested():
                    right = self._operation(_UNARY if level == _POWER else level + 1)
                node = ast.BinOp(node, operator(), right)
            elif kind in _COMPARISONS and lowest <= _COMPARISON:
                node = self._comparison(node)
            elif kind in ("and", "or") and lowest <= (level := _AND if kind == "and" else _OR):
                values = [node]
                while self.accept(kind):
                    values.append(self._operation(level + 1))
                node = ast.BoolOp(ast.And() if kind == "and" else ast.Or(), values)
            else:
                return node
            self.finish(node, first)

    def _operand(self, lowest: int) -> ast.expr:
        kind, first = self.token.kind, self.token.span
        if kind in _SIGNS or (kind == "not" and lowest <= _NOT):
            self.take()
            with self.nested():
                operand = self._operation(_NOT if kind == "not" else _UNARY)
            return self.finish(ast.UnaryOp(_SIGNS.get(kind, ast.Not)(), operand), first)
        if self.at_word("await") and self.peek().kind in _WORDS:
            self.refuse(Construct.NEWER_SYNTAX, NO_ASYNC, first, self.index + 1)
            self.take()
        node = self._atom()
        while True:
            if self.accept("."):
                node = ast.Attribute(node, self.name(), ast.Load())
            elif self.token.kind == "(":
                node = ast.Call(node, *self.arguments())
            elif self.accept("["):
                node = ast.Subscript(node, self._subscripts(), ast.Load())
            else:
                return node
            self.finish(node, first)

    def _comparison(self, left: ast.expr) -> ast.expr:
        node = ast.Compare(left, [], [])
        while self.token.kind in _COMPARISONS:
            kind = self.take().kind
            if kind == "not":
                self.expect("in")
            negated = kind == "is" and self.accept("not")
            node.ops.append(ast.IsNot() if negated else _COMPARISONS[kind]())
            node.comparators.append(self._operation(_BITWISE))
        return node

    def _atom(self) -> ast.expr:
        token = self.token
        node: ast.expr
        if token.kind == "NAME":
            node = ast.Name(self.name(), ast.Load())
        elif token.kind == "NUMBER":
            node = ast.Constant(0.0 if self.take().refusal else token.value)
        elif token.kind in ("STRING", "BYTES"):
            node = self._strings()
        elif token.kind in _CONSTANTS:
            node = ast.Constant(_CONSTANTS[self.take().kind])
        elif token.kind in ("(", "["):
            return self._bracketed()
        elif token.kind == "{":
            return self._braced()
        else:
            raise self.unexpected("a value")
        return self.finish(node, token.span)

    def _strings(self) -> ast.expr:
        kind, parts = self.token.kind, []
        while self.token.kind == kind:
            parts.append(self.take())
        text = "".join(str(part.value) for part in parts)
        if kind == "BYTES":
            return ast.Constant(text.encode("latin-1"))
        return ast.JoinedStr([]) if any(part.refusal for part in parts) else ast.Constant(text)

    def _bracketed(self) -> ast.expr:
        opening = self.take()
        is_list = opening.kind == "["
        closing = "]" if is_list else ")"
        display = ast.List if is_list else ast.Tuple
        node: ast.expr
        if self.token.kind == closing:
            node = display([], ast.Load())
        else:
            yields = self.token.kind == "yield" and not is_list
            with self.nested():
                node = self.yield_expression() if yields else self.starrable()
                if not yields and self.at_comprehension():
                    node = (ast.ListComp if is_list else ast.GeneratorExp)(node, self.clauses())
                elif is_list or (self.token.kind == "," and not yields):
                    node = display(self._more(node, self.starrable), ast.Load())
                else:
                    self.expect(closing)
                    return node
        self.expect(closing)
        return self.finish(node, opening.span)

    def _braced(self) -> ast.expr:
        first = self.take().span
        node = ast.Dict([], [])
        while self.token.kind != "}":
            if self.token.kind == "**":
                self.refuse(Construct.STAR, "the drive cannot unpack with ** in a dict")
                self.take()
                node.keys.append(None)
                node.values.append(self._operation(_BITWISE))
            else:
                stop = self.index if self.token.kind == "*" else None
                key = self.starrable()
                if not node.keys and (stop or self.token.kind in (",", "}", "for")):
                    return self._set(key, first, stop or self.index)
                self.expect(":")
                value = self.expression()
                if not node.keys and self.at_comprehension():
                    comprehension = ast.DictComp(key, value, self.clauses())
                    self.expect("}")
                    return self.finish(comprehension, first)
                node.keys.append(key)
                node.values.append(value)
            if not self.accept(","):
                break
        self.expect("}")
        return self.finish(node, first)

    def _set(self, item: ast.expr, first: Span, stop: int) -> ast.expr:
        # Noted at once, as what follows may fail to parse.
        self.refuse(Construct.SET, "the drive has no sets", first, stop)
        refusal = self.refusals[-1][1]
        node: ast.expr
        if self.at_comprehension():
            node = ast.SetComp(item, self.clauses())
        else:
            node = ast.Set(self._more(item, self.starrable))
        refusal.span = first.through(self.expect("}").span)
        return self.finish(node, first)

    def at_comprehension(self) -> bool:
        if self.at_word("async") and self.peek().kind == "for":
            self.refuse(Construct.NEWER_SYNTAX, NO_ASYNC)
            self.take()
        return self.token.kind == "for"

    def clauses(self) -> list[ast.comprehension]:
        clauses = []
        while self.at_comprehension():
            self.take()
            target = self.assignable(self.expressions(self.target))
            self.expect("in")
            with self.nested():
                clause = ast.comprehension(target, self._operation(_OR), [], 0)
                while self.accept("if"):
                    clause.ifs.append(self._condition())
            clauses.append(clause)
        return clauses

    def _condition(self) -> ast.expr:
        return (
            self._lambda(self._condition) if self.token.kind == "lambda" else self._operation(_OR)
        )

    def _subscripts(self) -> ast.expr:
        first = self.token.span
        node = self._subscript()
        if self.token.kind == ",":
            items = [node]
            while self.accept(",") and self.token.kind != "]":
                items.append(self._subscript())
            node = self.finish(ast.Tuple(items, ast.Load()), first)
        self.expect("]")
        return node

    def _subscript(self) -> ast.expr:
        first = self.token.span
        lower = None
        if self.token.kind != ":":
            lower = self._unstarred()
        if lower and self.token.kind != ":":
            return lower
        refusal = None
        if not self._slices:
            self.refuse(Construct.SLICE, "this firmware has no slices")
            refusal = self.refusals[-1][1]
        self.take()
        upper = self.expression() if self.at_expression() else None
        step = self.expression() if self.accept(":") and self.at_expression() else None
        if refusal:
            refusal.span = first.through(self.last)
        return self.finish(ast.Slice(lower, upper, step), first)

    @abstractmethod
    def arguments(self) -> tuple[list[ast.expr], list[ast.keyword]]: ...

    @abstractmethod
    def parameters(self, closing: str) -> ast.arguments: ...

    @abstractmethod
    def assignable(self, node: ast.expr) -> ast.expr: ...
