"""Statements, and going on after one that cannot be parsed."""

import ast
import sys
from collections.abc import Callable
from typing import Any

from movingcap_shim.runtime.syntax.cursor import LAYOUT, place
from movingcap_shim.runtime.syntax.expressions import BINARY, NO_ASYNC, NO_MATRIX_OPERATOR
from movingcap_shim.runtime.syntax.lexer import CLOSING, OPENING
from movingcap_shim.runtime.syntax.refusal import CompileError, Construct, Span
from movingcap_shim.runtime.syntax.signatures import SignatureParser

_NO_TYPE_PARAMETERS: dict[str, Any] = {"type_params": []} if sys.version_info >= (3, 12) else {}
_CLAUSES = frozenset({"elif", "else", "except", "finally"})
_BARE: dict[str, type[ast.stmt]] = {"pass": ast.Pass, "break": ast.Break, "continue": ast.Continue}


class Parser(SignatureParser):
    complete = True
    """False once a line is missing from the tree."""

    def module(self) -> ast.Module:
        body: list[ast.stmt] = []
        while self.token.kind != "END":
            if not (self.accept("NEWLINE") or self.accept("DEDENT")):
                body += self._statement_or_skip()
        return ast.Module(body, [])

    def _statement_or_skip(self) -> list[ast.stmt]:
        start = self.index
        try:
            return self._statement()
        except CompileError as refusal:
            self.complete = False
            self.refusals.append((self.index, refusal))
            at_next_line = self.index > start and self.tokens[self.index - 1].kind == "NEWLINE"
            if not at_next_line and self.token.kind not in ("INDENT", "DEDENT"):
                self._skip_line()
            if refusal.construct is Construct.TOO_DEEP:
                while self.token.kind != "END":
                    self.take()
        body = self._indented() if self.token.kind == "INDENT" else []
        while self.token.kind in _CLAUSES:
            body += self._skip_clause()
        return body

    def _skip_line(self) -> None:
        while self.token.kind not in LAYOUT:
            self.take()
        if self.token.kind in ("NEWLINE", "MISMATCH"):
            self.take()

    def _skip_clause(self) -> list[ast.stmt]:
        self._skip_line()
        return self._indented() if self.token.kind == "INDENT" else []

    def _indented(self) -> list[ast.stmt]:
        body: list[ast.stmt] = []
        with self.nested():
            self.take()
            while not self.accept("DEDENT") and self.token.kind != "END":
                body += self._statement_or_skip()
        return body

    def _end_of_line(self, wanted: str = "the end of the line") -> None:
        if self.token.kind == "MISMATCH":
            self.refusals.append((self.index, self.bad_indentation()))
        elif self.token.kind != "NEWLINE":
            raise self.unexpected(wanted)
        self.take()

    def _suite(self) -> list[ast.stmt]:
        colon = self.expect(":").span
        if self.token.kind not in LAYOUT:
            return self._simple_statements()
        self._end_of_line()
        if self.token.kind == "INDENT":
            return self._indented() or [place(ast.Pass(), colon)]
        self.refuse(Construct.INDENTATION, "an indented block must follow this colon", colon)
        return [place(ast.Pass(), colon)]

    def _else(self) -> list[ast.stmt]:
        return self._suite() if self.accept("else") else []

    def _statement(self) -> list[ast.stmt]:
        self._skip_async()
        first = self.token.span
        if compound := _COMPOUND.get(self.token.kind):
            node = compound(self)
            return [node if hasattr(node, "lineno") else self.finish(node, first)]
        if self.at_word("match") and self.rest_of_line()[-1].kind == ":":
            return self._match()
        return self._simple_statements()

    def _skip_async(self) -> None:
        if self.at_word("async") and self.peek().kind in ("def", "for", "with"):
            self.refuse(Construct.NEWER_SYNTAX, NO_ASYNC, self.token.span, self.index + 1)
            self.take()

    def _match(self) -> list[ast.stmt]:
        detail = "the drive has no match statement; use if and elif"
        self.refuse(Construct.NEWER_SYNTAX, detail, self.token.span, self.index + 1)
        self.complete = False
        self._skip_line()
        body: list[ast.stmt] = []
        if self.accept("INDENT"):
            while not self.accept("DEDENT") and self.token.kind != "END":
                body += self._skip_clause()
        return body

    def _if(self) -> ast.stmt:
        branches: list[tuple[Span, ast.expr, list[ast.stmt]]] = []
        while not branches or self.token.kind == "elif":
            branches.append((self.take().span, self.expression(), self._suite()))
        rest = self._else()
        for first, test, body in reversed(branches):
            rest = [self.finish(ast.If(test, body, rest), first)]
        return rest[0]

    def _while(self) -> ast.stmt:
        self.take()
        return ast.While(self.expression(), self._suite(), self._else())

    def _for(self) -> ast.stmt:
        self.take()
        target = self.assignable(self.expressions(self.target))
        self.expect("in")
        return ast.For(target, self.expressions(), self._suite(), self._else())

    def _try(self) -> ast.stmt:
        self.take()
        body, handlers = self._suite(), []
        while self.token.kind == "except":
            first = self.take().span
            if self.token.kind == "*":
                self.refuse(Construct.NEWER_SYNTAX, "the drive has no except*")
                self.take()
            caught = None if self.token.kind == ":" else self.expression()
            name = self.name() if caught and self.accept("as") else None
            handlers.append(self.finish(ast.ExceptHandler(caught, name, self._suite()), first))
        orelse = self._else() if handlers else []
        final = self._suite() if self.accept("finally") else []
        if not handlers and not final:
            raise self.unexpected("'except' or 'finally'")
        return ast.Try(body, handlers, orelse, final)

    def _with(self) -> ast.stmt:
        self.take()
        bracketed = self._bracketed_items()
        items: list[ast.withitem] = []
        while not items or (self.accept(",") and not (bracketed and self.token.kind == ")")):
            item = ast.withitem(self.expression(), None)
            if self.accept("as"):
                if self.token.kind == "*":
                    raise self.unexpected("a name")
                item.optional_vars = self.assignable(self.target())
            items.append(item)
        if bracketed:
            self.expect(")")
        return ast.With(items, self._suite())

    def _bracketed_items(self) -> bool:
        depth = 0
        for ahead, token in enumerate(self.rest_of_line() if self.token.kind == "(" else []):
            depth += (token.kind in OPENING) - (token.kind in CLOSING)
            if depth == 0:
                break
            if token.kind == "as":
                detail = "the drive takes no brackets around the items of a with statement"
                self.refuse(Construct.NEWER_SYNTAX, detail, self.token.span, self.index + ahead)
                self.take()
                return True
        return False

    def _decorated(self) -> ast.stmt:
        decorators = []
        while self.accept("@"):
            start = self.index
            decorators.append(self.expression())
            self._check_decorator(decorators[-1], start)
            self._end_of_line()
        self._skip_async()
        first = self.token.span
        if self.token.kind not in ("def", "class"):
            raise self.unexpected("'def' or 'class'")
        node = self._def() if self.token.kind == "def" else self._class()
        node.decorator_list = decorators
        return self.finish(node, first)

    def _check_decorator(self, node: ast.expr, start: int) -> None:
        name = node.func if isinstance(node, ast.Call) else node
        while isinstance(name, ast.Attribute):
            name = name.value
        if not isinstance(name, ast.Name) or self.tokens[start].kind != "NAME":
            detail = "a decorator on the drive is a dotted name, or a call of one"
            self.refuse(Construct.NEWER_SYNTAX, detail, Span.of(node), start)
        elif name.id == "micropython":
            if isinstance(node, ast.Attribute) and node.attr == "bytecode":
                return
            detail = "the drive cannot compile to machine code"
            message = "invalid micropython decorator"
            self.refuse_late(Construct.NATIVE_CODE, detail, Span.of(node), message, node.lineno)

    def _defined_name(self) -> str:
        self.take()
        name = self.name()
        if self.token.kind == "[":
            self.refuse(Construct.NEWER_SYNTAX, "the drive has no type parameters")
            depth = 0
            for token in self.rest_of_line():
                depth += (token.kind in OPENING) - (token.kind in CLOSING)
                self.take()
                if depth == 0:
                    break
        return name

    def _def(self) -> ast.FunctionDef:
        name = self._defined_name()
        self.expect("(")
        parameters = self.parameters(")")
        if self.accept("->"):
            self.annotation()
        return ast.FunctionDef(name, parameters, self._suite(), [], **_NO_TYPE_PARAMETERS)

    def _class(self) -> ast.ClassDef:
        name = self._defined_name()
        bases, keywords = self.arguments() if self.token.kind == "(" else ([], [])
        return ast.ClassDef(name, bases, keywords, self._suite(), [], **_NO_TYPE_PARAMETERS)

    def _simple_statements(self) -> list[ast.stmt]:
        body: list[ast.stmt] = []
        while not body or (self.accept(";") and self.token.kind not in LAYOUT):
            first = self.token.span
            body.append(self.finish(self._simple_statement(), first))
        if isinstance(body[-1], ast.Expr) and self.tokens[self.index - 1].value == "print":
            self._end_of_line("brackets, as in print(...),")
        else:
            self._end_of_line()
        return body

    def _simple_statement(self) -> ast.stmt:
        kind = self.token.kind
        if kind in _BARE:
            return _BARE[self.take().kind]()
        if kind in _SIMPLE:
            self.take()
            return _SIMPLE[kind](self)
        if kind == "yield":
            return ast.Expr(self.yield_expression())
        if self.at_word("type") and self.peek().kind == "NAME":
            detail = "the drive has no type statement"
            raise CompileError(
                Construct.NEWER_SYNTAX, self.token.span, detail, line=self.peek().span.line
            )
        if not self.at_expression():
            raise self.unexpected("a statement")
        return self._assignment(self.expressions(self.starrable))

    def _assignment(self, node: ast.expr) -> ast.stmt:
        kind = self.token.kind
        if kind == ":" and isinstance(node, ast.Name | ast.Attribute | ast.Subscript):
            return self._annotated(node)
        if kind.endswith("=") and kind[:-1] in BINARY:
            if kind == "@=":
                self.refuse(Construct.NEWER_SYNTAX, NO_MATRIX_OPERATOR)
            self.take()
            value = self.yield_expression() if self.token.kind == "yield" else self.expressions()
            target: Any = self.single_target(node)
            return ast.AugAssign(target, BINARY[kind[:-1]][1](), value)
        targets = []
        while self.accept("="):
            targets.append(self.assignable(node))
            node = self._assigned_value()
        return ast.Assign(targets, node) if targets else ast.Expr(node)

    def _assigned_value(self) -> ast.expr:
        if self.token.kind == "yield":
            return self.yield_expression()
        return self.expressions(self.starrable)

    def _annotated(self, target: ast.Name | ast.Attribute | ast.Subscript) -> ast.stmt:
        if self.peek().kind in LAYOUT:
            raise self.unexpected("the end of the line")
        colon = self.token.span
        self.refuse(Construct.ANNOTATION, "the drive has no variable annotations")
        refusal = self.refusals[-1][1]
        self.take()
        annotation = self.annotation()
        refusal.span = colon.through(self.last)
        target.ctx = ast.Store()
        value = self._assigned_value() if self.accept("=") else None
        return ast.AnnAssign(target, annotation, value, int(isinstance(target, ast.Name)))

    def _return(self) -> ast.stmt:
        return ast.Return(self.expressions() if self.at_expression() else None)

    def _raise(self) -> ast.stmt:
        error = self.expression() if self.at_expression() else None
        return ast.Raise(error, self.expression() if error and self.accept("from") else None)

    def _del(self) -> ast.stmt:
        return ast.Delete(self.deletable(self.expressions(self.target)))

    def _assert(self) -> ast.stmt:
        return ast.Assert(self.expression(), self.expression() if self.accept(",") else None)

    def _names(self, separator: str = ",") -> list[str]:
        names = [self.name()]
        while self.accept(separator):
            names.append(self.name())
        return names

    def _alias(self, *, dotted: bool) -> ast.alias:
        first = self.token.span
        name = ".".join(self._names(".")) if dotted else self.name()
        return self.finish(ast.alias(name, self.name() if self.accept("as") else None), first)

    def _import(self) -> ast.stmt:
        names = [self._alias(dotted=True)]
        while self.accept(","):
            names.append(self._alias(dotted=True))
        return ast.Import(names)

    def _from(self) -> ast.stmt:
        level = 0
        while self.token.kind in (".", "..."):
            level += len(self.take().kind)
        first = self.token.span
        module = None if level and self.token.kind == "import" else ".".join(self._names("."))
        module_span = first.through(self.last)
        self.expect("import")
        if self.accept("*"):
            names = [place(ast.alias("*"), self.last)]
        else:
            bracketed = self.accept("(")
            names = [self._alias(dotted=False)]
            while self.accept(",") and self.token.kind == "NAME":
                names.append(self._alias(dotted=False))
            if bracketed:
                self.expect(")")
        if module == "__future__":
            # To the drive this is one more missing module; the host's compiler would obey it.
            return ast.Import([place(ast.alias(module), module_span)])
        return ast.ImportFrom(module, names, level)


_COMPOUND: dict[str, Callable[[Parser], ast.stmt]] = {
    "if": Parser._if,
    "while": Parser._while,
    "for": Parser._for,
    "try": Parser._try,
    "with": Parser._with,
    "def": Parser._def,
    "class": Parser._class,
    "@": Parser._decorated,
}
_SIMPLE: dict[str, Callable[[Parser], ast.stmt]] = {
    "return": Parser._return,
    "raise": Parser._raise,
    "del": Parser._del,
    "assert": Parser._assert,
    "import": Parser._import,
    "from": Parser._from,
    "global": lambda parser: ast.Global(parser._names()),
    "nonlocal": lambda parser: ast.Nonlocal(parser._names()),
}
