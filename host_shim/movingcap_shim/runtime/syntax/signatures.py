"""Arguments, parameters and targets: the drive's grammar takes more than its compiler does."""

import ast

from movingcap_shim.runtime.syntax.cursor import place
from movingcap_shim.runtime.syntax.expressions import ExpressionParser
from movingcap_shim.runtime.syntax.refusal import Construct, Span


class SignatureParser(ExpressionParser):
    def arguments(self) -> tuple[list[ast.expr], list[ast.keyword]]:
        self.expect("(")
        positional: list[ast.expr] = []
        keywords: list[ast.keyword] = []
        stars: set[str] = set()
        with self.nested():
            while self.token.kind != ")":
                if self.token.kind in ("*", "**"):
                    self._star_argument(positional, keywords, stars)
                else:
                    self._plain_argument(positional, keywords, stars)
                if not self.accept(","):
                    break
        if self.token.kind != ")":
            raise self.unexpected("',' or ')'")
        self.take()
        return positional, keywords

    def _star_argument(
        self, positional: list[ast.expr], keywords: list[ast.keyword], stars: set[str]
    ) -> None:
        star = self.take()
        value = self.expression()
        if star.kind in stars:
            detail = f"the drive takes only one {star.kind} in a call"
            message = f"can't have multiple {star.kind}x"
            self.refuse_late(Construct.STAR, detail, star.span, message, star.span.line)
        stars.add(star.kind)
        if star.kind == "*":
            positional.append(self.finish(ast.Starred(value, ast.Load()), star.span))
        else:
            keywords.append(self.finish(ast.keyword(None, value), star.span))

    def _plain_argument(
        self, positional: list[ast.expr], keywords: list[ast.keyword], stars: set[str]
    ) -> None:
        first = self.token.span
        value = self.expression()
        if self.accept("="):
            name, value = value, self.expression()
            if not isinstance(name, ast.Name):
                self._invalid(name, "LHS of keyword arg must be an id", "a keyword must be a name")
            elif any(keyword.arg == name.id for keyword in keywords):
                # The drive finds a repeated keyword only at the call, and the host so does too.
                key = place(ast.Constant(name.id), Span.of(name))
                repeated = self.finish(ast.Dict([key], [value]), first)
                keywords.append(self.finish(ast.keyword(None, repeated), first))
            else:
                keywords.append(self.finish(ast.keyword(name.id, value), first))
            return
        if self.at_comprehension():
            value = self.finish(ast.GeneratorExp(value, self.clauses()), first)
        elif stars:
            detail = "the drive takes no positional argument after * or **"
            message = "non-keyword arg after */**"
            self.refuse_late(Construct.STAR, detail, Span.of(value), message, first.line)
        elif keywords:
            detail = "a positional argument cannot follow a keyword argument"
            self._invalid(value, "non-keyword arg after keyword arg", detail)
        positional.append(value)

    def parameters(self, closing: str) -> ast.arguments:
        """Annotations are dropped, as the drive never looks at them."""
        result = ast.arguments([], [], None, [], [], None, [])
        names: set[str] = set()
        starred = False

        def invalid(span: Span, detail: str, message: str = "invalid syntax") -> None:
            self.refuse_late(Construct.INVALID, detail, span, message, span.line)

        while self.token.kind != closing:
            first = self.token.span
            if self.token.kind == "/":
                self.refuse(Construct.NEWER_SYNTAX, "the drive has no / among parameters")
                self.take()
                self.accept(",")
                continue
            star = self.take().kind if self.token.kind in ("*", "**") else ""
            if result.kwarg or (starred and star == "*"):
                invalid(first, "no such parameter can follow * or **")
            starred |= star == "*"
            if star != "*" or self.token.kind == "NAME":
                parameter = self._parameter(annotated=closing == ")")
                if parameter.arg in names:
                    detail = "two parameters have this name"
                    invalid(Span.of(parameter), detail, "argument name reused")
                names.add(parameter.arg)
                default = self.expression() if not star and self.accept("=") else None
                if star:
                    setattr(result, "vararg" if star == "*" else "kwarg", parameter)
                elif starred:
                    result.kwonlyargs.append(parameter)
                    result.kw_defaults.append(default)
                else:
                    result.args.append(parameter)
                    if default:
                        result.defaults.append(default)
                    elif result.defaults:
                        message = "non-default argument follows default argument"
                        detail = "a parameter without a default follows one with a default"
                        invalid(Span.of(parameter), detail, message)
                        result.defaults.append(place(ast.Constant(None), first))
            if not self.accept(","):
                break
        self.expect(closing)
        return result

    def _parameter(self, *, annotated: bool) -> ast.arg:
        first = self.token.span
        parameter = place(ast.arg(self.name()), first)
        if annotated and self.accept(":"):
            self.annotation()
        return parameter

    def annotation(self) -> ast.expr:
        known = len(self.late_refusals)
        node = self.expression()
        del self.late_refusals[known:]
        return node

    def assignable(self, node: ast.expr) -> ast.expr:
        if isinstance(node, ast.List) or (isinstance(node, ast.Tuple) and node.elts):
            node.ctx = ast.Store()
            starred = [item for item in node.elts if isinstance(item, ast.Starred)]
            if len(starred) > 1:
                self._invalid(starred[1], "multiple *x in assignment", "only one * can stand here")
            for item in node.elts:
                if isinstance(item, ast.Starred):
                    item.ctx = ast.Store()
                self.assignable(item.value if isinstance(item, ast.Starred) else item)
            return node
        return self.single_target(node)

    def single_target(self, node: ast.expr) -> ast.expr:
        if isinstance(node, ast.Name | ast.Attribute | ast.Subscript):
            node.ctx = ast.Store()
        else:
            self._invalid(node, "can't assign to expression", "nothing can be assigned to this")
        return node

    def deletable(self, node: ast.expr) -> list[ast.expr]:
        if isinstance(node, ast.Tuple) and node.elts:
            return [target for item in node.elts for target in self.deletable(item)]
        if isinstance(node, ast.Name | ast.Attribute | ast.Subscript):
            node.ctx = ast.Del()
        else:
            self._invalid(node, "can't delete expression", "this cannot be deleted")
        return [node]

    def _invalid(self, node: ast.expr, message: str, detail: str) -> None:
        self.refuse_late(Construct.INVALID, detail, Span.of(node), message, node.lineno)
