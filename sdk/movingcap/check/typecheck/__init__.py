"""Finds the failures that only types reveal, such as `"at " + mc.GetActualPos()`.

mypy, on the firmware's typeshed, proposes. It also objects to much that runs, as it takes a name
to keep its first type. So a complaint stands only where the types are certain (`certainty`) and
the drive is known to refuse them (`verdicts`).
"""

import ast

from movingcap.check.typecheck.finding import TypeFinding
from movingcap_shim.device.firmware import Firmware

__all__ = ["TypeFinding", "type_findings"]


def type_findings(tree: ast.Module, firmware: Firmware) -> list[TypeFinding]:
    """What fails when it is reached, in a tree from the drive's parser. The tree is not changed."""
    from movingcap.check.typecheck.analysis import analyse
    from movingcap.check.typecheck.certainty import Certainty
    from movingcap.check.typecheck.plain_copy import plain_copy
    from movingcap.check.typecheck.verdicts import Judge

    try:
        copy = plain_copy(tree)
        analysis = copy and analyse(copy, firmware)
        if not analysis or not analysis.complaints:
            return []
        judge = Judge(analysis, Certainty(tree, analysis, firmware), tree)
        findings = {finding.node: finding for finding in judge.findings()}
    except RecursionError:
        return []
    return sorted(findings.values(), key=lambda found: (found.node.lineno, found.node.col_offset))
