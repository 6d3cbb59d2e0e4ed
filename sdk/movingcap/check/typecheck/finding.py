"""What the type check reports."""

import ast
from typing import Literal, NamedTuple


class TypeFinding(NamedTuple):
    node: ast.expr | ast.stmt
    kind: Literal["attribute", "operator", "call", "argument"]
    message: str

    @property
    def error(self) -> Literal["TypeError", "AttributeError"]:
        """What the drive raises."""
        return "AttributeError" if self.kind == "attribute" else "TypeError"
