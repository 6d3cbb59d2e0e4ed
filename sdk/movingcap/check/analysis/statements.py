"""Executes statements."""

import ast
from collections.abc import Callable
from typing import Any

from movingcap.check.analysis import classes, modules, operators
from movingcap.check.analysis.flow import Flow
from movingcap.check.analysis.machine import Arguments, Refused
from movingcap.check.analysis.values import (
    FAILED,
    NONE,
    ZERO,
    Atom,
    Class,
    Function,
    FunctionNode,
    Native,
    Value,
    describe,
    is_a,
    is_vague,
    join,
    one,
)
from movingcap.check.problem import Placed
from movingcap.check.rules import differences, language


class Walker(Flow):
    def execute(self, node: ast.stmt) -> None:
        self.checkpoint()
        self.visit(node)
        if executor := _EXECUTORS.get(type(node)):
            executor(self, node)

    def run_body(self, function: FunctionNode) -> None:
        if isinstance(function, ast.Lambda):
            self._give(self.evaluate(function.body))
            return
        self.run(function.body)
        if self.frame.alive:
            self._give(NONE)

    def _give(self, value: Value) -> None:
        self.frame.returned = join(self.frame.returned, value)
        self.frame.returns = True
        self.leave()

    def _bind_name(self, node: ast.AST, name: str, value: Value) -> None:
        if variable := self.outline.variables.get((node, name)):
            self.bind(variable, value)

    def _expression(self, node: ast.Expr) -> None:
        self.last_without_return = None
        self.evaluate_for_effect(node.value)
        if self.last_without_return is node.value:
            self.leave()

    def _assign(self, node: ast.Assign | ast.AnnAssign) -> None:
        if node.value:
            value = self.evaluate(node.value)
            for target in node.targets if isinstance(node, ast.Assign) else [node.target]:
                self.assign(target, value)

    def _augment(self, node: ast.AugAssign) -> None:
        left, right = self.evaluate(node.target), self.evaluate(node.value)
        result = operators.binary(self, node.op, left, right, node)
        # A failure leaves the target as it was, or the next round would no longer see the fault.
        self.assign(node.target, left if result == FAILED else result)
        # Reading and assigning the target are one visit.
        if not isinstance(node.target, ast.Name) and not self.store.frozen:
            self.visits[node.target] -= 1

    def _delete(self, node: ast.Delete) -> None:
        for target in node.targets:
            if isinstance(target, ast.Subscript):
                self.change_item(target, None)

    def _return(self, node: ast.Return) -> None:
        value = self.evaluate(node.value) if node.value else NONE
        name = getattr(self.frame.function, "name", "")
        if name in ("__bool__", "__eq__") and is_a(value, "int") and value != ZERO:
            message = f"On the drive, only True itself counts as true from {name}. Use bool(...)."
            self.warn(differences.IGNORED_METHOD, node, message)
        self._give(value)

    def _jump(self, node: ast.Break | ast.Continue) -> None:
        if isinstance(node, ast.Continue) and self._is_in_finally(node):
            message = (
                "continue inside finally fails or crashes on the drive. Move it after the try."
            )
            self.fail(language.CONTINUE_IN_FINALLY, node, "TypeError", message)
        elif self._is_in_finally(node):
            message = (
                "On the drive, break inside finally also leaves the next try around the loop, "
                "or crashes. Move it after the try."
            )
            self.warn(language.CONTINUE_IN_FINALLY, node, message)
        for loop in self.frame.loops[-1:]:
            paths = loop.breaks if isinstance(node, ast.Break) else loop.continues
            paths.append(dict(self.frame.env))
        self.leave()

    def _is_in_finally(self, node: ast.AST) -> bool:
        while (parent := self.outline.parents.get(node)) and not isinstance(
            node, ast.For | ast.While
        ):
            if isinstance(parent, ast.Try) and node in parent.finalbody:
                return True
            node = parent
        return False

    def _raise(self, node: ast.Raise) -> None:
        def throw(atom: Atom) -> Value:
            kind = atom if atom.type == "type" else classes.class_of(atom)
            if not is_vague(atom) and atom.type not in ("type", "exception"):
                message = f"Cannot raise {describe(atom)}. Raise an exception, such as ValueError."
                raise Refused(language.CERTAIN_EXCEPTION, "TypeError", message)
            if kind:
                self.may_raise(kind)
            return NONE

        if node.exc:
            self.each(node, self.evaluate(node.exc), throw)
        elif not isinstance(self.outline.enclosing(node, ast.Try, ast.FunctionDef), ast.Try):
            message = (
                "On the drive, a bare raise works only in a handler of the same function. "
                "Pass the exception in, and raise that."
            )
            self.fail(language.CERTAIN_EXCEPTION, node, "RuntimeError", message)
        if node.cause:
            self.evaluate(node.cause)
        self.leave()

    def _assert(self, node: ast.Assert) -> None:
        answer = self.decide(node.test)
        if answer:
            return
        self.may_raise("AssertionError")
        self.frame.certain = False
        self.frame.guarded |= self.probes.is_probe(node.test)
        if node.msg:
            self.evaluate(node.msg)
        if answer is False:
            self.leave()

    def _decorate(self, node: ast.FunctionDef | ast.ClassDef, value: Value) -> None:
        for decorator in reversed(node.decorator_list):
            value = self.call(self.evaluate(decorator), Arguments([value]), decorator)
        self._bind_name(node, node.name, value)

    def _function(self, node: ast.FunctionDef) -> None:
        self._decorate(node, self.define(node))

    def _class(self, node: ast.ClassDef) -> None:
        self.bases[node] = [self.evaluate(base) for base in node.bases]
        for base, value in zip(node.bases, self.bases[node], strict=True):
            if value == one(Native("type", "str")):
                message = "On the drive, a subclass of str never equals a string. Use plain str."
                self.warn(differences.CLASSES, base, message)
        for keyword in node.keywords:
            message = f"The drive has no {keyword.arg}= for a class. Remove it."
            self.fail(language.BUILTIN_ARGUMENTS, keyword, "TypeError", message)
        self.run(node.body)
        for name, variable in self.outline.scopes[node].variables.items():
            if (member := self.frame.env.pop(variable, None)) is not None:
                self.store.write((node, name), member)
                self.store.write(("named", name), member)
                if name.startswith("__") and name.endswith("__") and name != "__init__":
                    self._note_special(name, member)
        self._decorate(node, one(Class("type", node)))

    def _note_special(self, name: str, member: Value) -> None:
        if name in classes.CALLED_BY_THE_DRIVE:
            self.store.escape(member)  # An operator on a value of unknown type may call it.
            return
        for atom in member:
            if isinstance(atom, Function) and getattr(atom.node, "name", "") == name:
                self.defined[atom.node] = False

    def _import(self, node: ast.Import) -> None:
        for alias in node.names:
            value = self._module(alias.name, alias)
            self._bind_name(alias, alias.asname or alias.name.partition(".")[0], value)

    def _import_from(self, node: ast.ImportFrom) -> None:
        name = "." * node.level + (node.module or "")
        found = self._module(name, node) != FAILED
        for alias in node.names:
            if alias.name != "*":
                value = self._member(name, alias.name, alias) if found else FAILED
                self._bind_name(alias, alias.asname or alias.name, value)
            elif found:
                for member in self.firmware.modules[name]:
                    self._bind_name(alias, member, self._member(name, member, alias))

    def _member(self, owner: str, name: str, alias: ast.alias) -> Value:
        try:
            return modules.member(self.firmware, owner, name)
        except Refused as refusal:
            return self.fail(refusal.rule, alias, "ImportError", refusal.message)

    def _module(self, name: str, node: Placed) -> Value:
        return self.each(node, [name], lambda name: modules.load(self.firmware, name))


_EXECUTORS: dict[type[ast.stmt], Callable[[Walker, Any], None]] = {
    ast.Expr: Walker._expression,
    ast.Assign: Walker._assign,
    ast.AnnAssign: Walker._assign,
    ast.AugAssign: Walker._augment,
    ast.Delete: Walker._delete,
    ast.Return: Walker._return,
    ast.Break: Walker._jump,
    ast.Continue: Walker._jump,
    ast.Raise: Walker._raise,
    ast.Assert: Walker._assert,
    ast.With: Walker.run_with,
    ast.FunctionDef: Walker._function,
    ast.ClassDef: Walker._class,
    ast.Import: Walker._import,
    ast.ImportFrom: Walker._import_from,
    ast.If: Walker.run_if,
    ast.While: Walker.run_while,
    ast.For: Walker.run_for,
    ast.Try: Walker.run_try,
}
