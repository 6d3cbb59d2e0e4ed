"""Finds the failures that only types reveal, such as `"at " + mc.GetActualPos()`.

mypy, on the firmware's typeshed, proposes. It also objects to much that runs, as it takes a name
to keep its first type. So a complaint stands only where the types are certain (`certainty`) and
the drive is known to refuse them (`verdicts`).
"""

import ast
import gc
import threading
from collections.abc import Collection

from movingcap.check.typecheck.finding import TypeFinding
from movingcap_shim.device.firmware import Firmware

__all__ = ["TypeFinding", "type_findings"]


_MYPY_IS_NOT_THREAD_SAFE = threading.Lock()


def type_findings(
    tree: ast.Module, firmware: Firmware, among: Collection[ast.AST] | None = None
) -> list[TypeFinding]:
    """What fails when it is reached, in a tree from the drive's parser. The tree is not changed.

    `among` limits the search to these operations.
    """
    with _MYPY_IS_NOT_THREAD_SAFE:
        was_collecting, thresholds = gc.isenabled(), gc.get_threshold()
        gc.disable()  # It would take a third of the time, and find next to nothing.
        try:
            return _find(tree, firmware, among)
        except RecursionError:
            return []
        finally:
            gc.set_threshold(*thresholds)  # mypy changes them.
            if was_collecting:
                gc.enable()


def _find(
    tree: ast.Module, firmware: Firmware, among: Collection[ast.AST] | None
) -> list[TypeFinding]:
    from movingcap.check.typecheck.analysis import analyse
    from movingcap.check.typecheck.plain_copy import plain_copy

    copy = plain_copy(tree)
    analysis = copy and analyse(copy, firmware)
    if not analysis or not analysis.complains_about(among):
        return []
    from movingcap.check.typecheck.certainty import Certainty
    from movingcap.check.typecheck.verdicts import Judge

    judge = Judge(analysis, Certainty(tree, analysis, firmware), tree)
    findings = {
        finding.node: finding
        for finding in judge.findings()
        if among is None or finding.node in among
    }
    return sorted(findings.values(), key=lambda found: (found.node.lineno, found.node.col_offset))
