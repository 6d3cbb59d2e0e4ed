"""Quick fixes, fix-all, and "ignore on this line"."""

from collections.abc import Sequence
from functools import partial

from lsprotocol import types

from movingcap.check.finding import Finding
from movingcap.check.problem import readable
from movingcap.check.repairs import REPAIR_TITLES
from movingcap.check.rules import RULES, language, source, syntax
from movingcap.check.suppression import silencing
from movingcap.lsp import jobs
from movingcap.lsp.diagnostics import SOURCE, diagnostic, touching
from movingcap.lsp.documents import Document
from movingcap.lsp.reviews import Review, Reviews

QUICK_FIX = types.CodeActionKind.QuickFix.value
FIX_ALL = f"{types.CodeActionKind.SourceFixAll.value}.{SOURCE}"

_MAX_QUICK_FIXES = 20
"""For a wide selection. Each costs a parse, and no menu is longer."""
_NOT_TO_BE_IGNORED = frozenset(
    rule.code
    for rule in (
        # The drive could not read the script, whatever the checker says.
        *(syntax.INVALID, syntax.INDENTATION),
        # No comment silences these.
        *(language.UNJOINABLE, source.ENCODING, source.UNKNOWN_NOQA, source.TOOL_FAILED),
    )
)


async def code_actions(
    reviews: Reviews, params: types.CodeActionParams, *, can_resolve: bool
) -> list[types.CodeAction]:
    """`can_resolve`: the editor asks for an action's edit when the user picks it."""
    review = await reviews.current(params.text_document.uri)
    if not review:
        return []
    document, only = review.document, params.context.only
    actions = []
    if _is_wanted(QUICK_FIX, only):
        findings = _in_reach(review, params.range)
        actions += await _repairs(reviews, review, findings)
        actions += _silencings(document, findings)
    if _is_wanted(FIX_ALL, only) and any(map(_has_safe_edit, review.findings)):
        action = types.CodeAction("MovingCap: Make all safe repairs", FIX_ALL, data=document.uri)
        # An editor asks at each move of the cursor, and this takes several checks.
        actions.append(action if can_resolve and not only else await resolved(reviews, action))
    return actions


async def resolved(reviews: Reviews, action: types.CodeAction) -> types.CodeAction:
    document = reviews.documents.get(str(action.data))
    if document and action.kind == FIX_ALL:
        text = await reviews.worker.do(partial(jobs.repair_all, reviews.subject(document)))
        action.edit = _edit(document, document.text.edits_to(text))
    return action


def _is_wanted(kind: str, only: Sequence[types.CodeActionKind | str] | None) -> bool:
    names = [each.value if isinstance(each, types.CodeActionKind) else each for each in only or ()]
    return not names or any(not name or f"{kind}.".startswith(f"{name}.") for name in names)


def _has_safe_edit(finding: Finding) -> bool:
    """The file's encoding is the editor's to change."""
    return finding.fixable and finding.code != source.ENCODING.code


def _in_reach(review: Review, wanted: types.Range) -> list[Finding]:
    """Those under the cursor, or else the others on its line."""
    on_lines = [f for f in review.findings if wanted.start.line < f.line <= wanted.end.line + 1]
    return (touching(on_lines, review.document.text, wanted) or on_lines)[:_MAX_QUICK_FIXES]


async def _repairs(
    reviews: Reviews, review: Review, findings: list[Finding]
) -> list[types.CodeAction]:
    document, script = review.document, review.verdict.script
    findings = [finding for finding in findings if finding.code in REPAIR_TITLES]
    if not findings or not script:
        return []
    texts = await reviews.worker.do(partial(jobs.repair_each, document.text.raw, script, findings))
    actions = []
    for finding, text in zip(findings, texts, strict=True):
        if edits := document.text.edits_to(text):
            caution = "" if finding.fixable else " (may change the result)"
            action = _quick_fix(REPAIR_TITLES[finding.code] + caution, document, [finding], edits)
            action.is_preferred = finding.fixable
            actions.append(action)
    return actions


def _silencings(document: Document, findings: list[Finding]) -> list[types.CodeAction]:
    groups: dict[tuple[int, str], list[Finding]] = {}
    for finding in findings:
        # What is said about the whole file has no line of its own.
        if finding.code not in _NOT_TO_BE_IGNORED and finding.source_line:
            groups.setdefault((finding.line, finding.code), []).append(finding)
    actions = []
    for (line, code), group in groups.items():
        if edit := silencing(document.text.script, line, code):
            title = f"Ignore {code} ({RULES[code].name}) on this line"
            edits = [types.TextEdit(document.text.range_of(edit.span), readable(edit.text))]
            actions.append(_quick_fix(title, document, group, edits))
    return actions


def _quick_fix(
    title: str, document: Document, findings: list[Finding], edits: list[types.TextEdit]
) -> types.CodeAction:
    diagnostics = [diagnostic(finding, document.text) for finding in findings]
    return types.CodeAction(title, QUICK_FIX, diagnostics, edit=_edit(document, edits))


def _edit(document: Document, edits: list[types.TextEdit]) -> types.WorkspaceEdit:
    return types.WorkspaceEdit(changes={document.uri: edits})
