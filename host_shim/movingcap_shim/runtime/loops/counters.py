"""Variables that count the passes of a waiting loop, as old scripts do for a timeout.

A counter is followed like a reading of the clock. A jump adds what the skipped passes would have.
"""

import ast

from movingcap_shim.runtime.loops.survey import Survey, callee


def counted_step(statement: ast.stmt) -> tuple[str, ast.expr] | None:
    """The variable and the step of `n += 1`, `left = left - PERIOD` and the like."""
    match statement:
        case ast.AugAssign(target=ast.Name(id=name), op=ast.Add() | ast.Sub(), value=step):
            pass
        case ast.Assign(
            targets=[ast.Name(id=name)],
            value=ast.BinOp(left=ast.Name(id=left), op=ast.Add() | ast.Sub(), right=step),
        ) if left == name:
            pass
        case _:
            return None
    return (name, step) if isinstance(step, ast.Name | ast.Constant) else None


def find_counters(loop: ast.While, survey: Survey) -> list[str]:
    """The variables that one statement steps in each pass, and no other binds."""
    if any(callee(node) == "GetActualPos" for node in ast.walk(loop)):
        # It cannot be jumped while the axis moves, and following a counter would slow it down.
        return []
    return [
        counted[0]
        for statement in loop.body
        if (counted := counted_step(statement))
        and not counted[0].startswith("__")
        and counted[0]
        not in survey.bound_names(*(other for other in loop.body if other is not statement))
    ]
