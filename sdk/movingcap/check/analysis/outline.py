"""What the tree alone tells about a script: its names, and where each kind of node stands."""

import ast
from collections import defaultdict
from collections.abc import Iterator
from typing import TypeVar, cast

from movingcap_shim.device.firmware import Firmware
from movingcap_shim.runtime.syntax.scopes import STAR, Function, Names, Role, Variable

Node = TypeVar("Node", bound=ast.AST)


class Outline(Names):
    def __init__(self, tree: ast.Module, firmware: Firmware) -> None:
        super().__init__(tree, firmware.modules)
        self.statements = tree.body
        self._nodes: dict[type[ast.AST], list[ast.AST]] = defaultdict(list)
        for node in self.parents:
            self._nodes[type(node)].append(node)
        self.assigned_in: dict[ast.AST, list[Variable]] = defaultdict(list)
        """For each loop."""
        self.attributes: set[str] = set()
        """Every name that the script defines on a class or assigns on an object."""
        self.mentioned: set[str] = set()
        """Every variable and attribute that it reads."""
        self.has_hidden_names = False
        """Whether it can define globals that we do not see."""
        yields = [*self.all(ast.Yield), *self.all(ast.YieldFrom)]
        self.generators = {self.enclosing(node, ast.FunctionDef, ast.Lambda) for node in yields}
        for attribute in self.all(ast.Attribute):
            is_read = isinstance(attribute.ctx, ast.Load)
            (self.mentioned if is_read else self.attributes).add(attribute.attr)
        self._sort_occurrences(firmware)

    def all(self, kind: type[Node]) -> list[Node]:
        return cast(list[Node], self._nodes[kind])

    def around(self, node: ast.AST) -> Iterator[ast.AST]:
        """The nodes that contain it, innermost first."""
        while node in self.parents:
            node = self.parents[node]
            yield node

    def enclosing(self, node: ast.AST, *kinds: type[ast.AST]) -> ast.AST | None:
        return next((parent for parent in self.around(node) if isinstance(parent, kinds)), None)

    def _sort_occurrences(self, firmware: Firmware) -> None:
        for each in self.occurrences:
            if each.role is Role.READ:
                self.mentioned.add(each.name)
                self.has_hidden_names |= each.name in ("exec", "globals") and not each.variable
            elif each.name == STAR:
                source = getattr(self.parents[each.node], "module", None)
                self.has_hidden_names |= source not in firmware.modules
            elif each.role is Role.BIND and each.variable:
                if each.variable.scope.is_class:
                    self.attributes.add(each.name)
                for block in self.around(each.node):
                    if block is each.scope.node or isinstance(block, Function):
                        break
                    if isinstance(block, ast.For | ast.While):
                        self.assigned_in[block].append(each.variable)
