"""Shows the verdicts in the editor, and sends only what is new."""

from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from lsprotocol import types
from pygls.lsp.server import LanguageServer

from movingcap.check.finding import Finding, Severity
from movingcap.lsp.documents import Text
from movingcap.lsp.reviews import Reviews
from movingcap.lsp.rule_pages import page_uri

SOURCE = "movingcap"
_SEVERITIES = {
    Severity.ERROR: types.DiagnosticSeverity.Error,
    Severity.WARNING: types.DiagnosticSeverity.Warning,
}


class _Shown(NamedTuple):
    findings: list[Finding]
    version: int | None = None
    text: Text | None = None
    """None for a file that is not open."""


class Publisher:
    """An open file shows its own verdict. A closed one shows what the open ones' verdicts say."""

    def __init__(self, server: LanguageServer) -> None:
        self._server = server
        self._shown: dict[str, _Shown] = {}
        self._project_errors: set[str] = set()

    def update(self, reviews: Reviews) -> None:
        wanted = _wanted(reviews)
        for uri in self._shown.keys() - wanted.keys():
            self._send(uri, _Shown([]))
        for uri, shown in wanted.items():
            document = reviews.documents.get(uri)
            if document and document.version != shown.version:
                # Its lines have moved since, and its own check is on the way.
                wanted[uri] = self._shown.get(uri, _Shown([]))
            elif shown != self._shown.get(uri):
                self._send(uri, shown)
        self._shown = wanted
        self._tell_of({review.verdict.project_error for review in reviews.latest.values()} - {""})

    def _send(self, uri: str, shown: _Shown) -> None:
        diagnostics = [
            diagnostic(each, shown.text or self._excerpt(each)) for each in shown.findings
        ]
        message = types.PublishDiagnosticsParams(uri, diagnostics, shown.version)
        self._server.text_document_publish_diagnostics(message)

    def _excerpt(self, finding: Finding) -> Text:
        """Enough of a closed file to place a finding."""
        lines = "\n" * (finding.line - 1) + finding.source_line
        return Text(lines, self._server.workspace.position_codec)

    def _tell_of(self, project_errors: set[str]) -> None:
        for error in sorted(project_errors - self._project_errors):
            message = f"MovingCap checks no script until the project file is repaired: {error}"
            self._server.window_show_message(
                types.ShowMessageParams(types.MessageType.Error, message)
            )
        self._project_errors = project_errors


def _wanted(reviews: Reviews) -> dict[str, _Shown]:
    """By URI."""
    open_paths = {document.path for document in reviews.documents.values()}
    elsewhere: dict[Path, set[Finding]] = defaultdict(set)
    wanted = {}
    for uri, review in reviews.latest.items():
        wanted[uri] = _Shown(review.findings, review.document.version, review.document.text)
        for finding in review.verdict.findings:
            elsewhere[Path(finding.path)].add(finding)
    closed = {path: found for path, found in elsewhere.items() if path not in open_paths}
    return {path.as_uri(): _Shown(sorted(found)) for path, found in closed.items()} | wanted


def diagnostic(finding: Finding, text: Text) -> types.Diagnostic:
    page = page_uri(finding.code)
    return types.Diagnostic(
        range=range_of(finding, text),
        message=finding.message,
        severity=_SEVERITIES[finding.severity],
        code=finding.code,
        code_description=types.CodeDescription(page) if page else None,
        source=SOURCE,
    )


def range_of(finding: Finding, text: Text) -> types.Range:
    end_column = max(finding.end_column, finding.column)
    start, end = (
        text.position(finding.line, column - 1) for column in (finding.column, end_column)
    )
    return types.Range(start, end)


def touching(findings: Iterable[Finding], text: Text, wanted: types.Range) -> list[Finding]:
    ranges = {finding: range_of(finding, text) for finding in findings}
    return [
        finding
        for finding, marked in ranges.items()
        if marked.start <= wanted.end and wanted.start <= marked.end
    ]
