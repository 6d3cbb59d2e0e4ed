"""Rewrites a script's syntax tree, so that the host's compiler makes the drive's program of it."""

import ast

from movingcap_shim.device.firmware import Firmware
from movingcap_shim.runtime.language.translation.jumps import JumpRewriter
from movingcap_shim.runtime.language.translation.statements import Translator


def translate(tree: ast.Module, firmware: Firmware, *, dynamic: bool = False) -> ast.Module:
    """Changes the tree in place. `dynamic` code is for `eval` and `exec`, in unknown scopes."""
    tree.body = JumpRewriter().block(tree.body)
    Translator(tree, firmware, dynamic=dynamic).visit(tree)
    return ast.fix_missing_locations(tree)
