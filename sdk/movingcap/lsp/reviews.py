"""Keeps a verdict for each open document, and decides what is checked next.

The document that was changed last goes first, and a check is dropped as soon as its text is old.
Once all is quiet, a second worker repeats each check with mypy and mpy-cross. Until that one
answers, what they said before stays on the lines that have not changed.
"""

import asyncio
from collections.abc import Callable, Coroutine, Iterable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from movingcap.check.finding import Finding, Severity
from movingcap.check.rules import language, source, syntax
from movingcap.check.watch import stamp
from movingcap.lsp import jobs
from movingcap.lsp.documents import Document
from movingcap.lsp.jobs import Subject, Verdict
from movingcap.lsp.worker import JobFailed, Worker

_LIMIT_S = 20
_LIMIT_WITH_OPINIONS_S = 300
"""The two tools have limits of their own, and say better what went wrong."""
_PATIENCE_S = 2
_QUIET_S = 0.5
_POLL_S = 1
_OPINIONS = (language.TYPE_CHECK.code, syntax.SECOND_OPINION.code, source.TOOL_FAILED.code)


@dataclass(frozen=True)
class Review:
    document: Document
    """As it was when it was checked."""
    verdict: Verdict
    wants_opinions: bool

    @property
    def findings(self) -> list[Finding]:
        return self.verdict.on(self.document.path)


class Reviews:
    def __init__(
        self,
        on_news: Callable[[], None],
        on_new_files: Callable[[], None],
        on_fault: Callable[[Exception], None],
    ) -> None:
        self.documents: dict[str, Document] = {}
        self.latest: dict[str, Review] = {}
        """Both by URI."""
        self.worker = Worker(_LIMIT_S, _PATIENCE_S)
        self._slow_worker = Worker(_LIMIT_WITH_OPINIONS_S, _LIMIT_WITH_OPINIONS_S)
        self._on_news = on_news
        self._on_new_files = on_new_files
        self._on_fault = on_fault
        self._due: dict[str, None] = {}
        """The most urgent comes last."""
        self._progress = asyncio.Event()
        self._checking: asyncio.Task[None] | None = None
        self._polling: asyncio.Task[None] | None = None

    def start(self) -> None:
        self._checking = self._task(self.worker.do(jobs.warm_up))
        self._polling = self._task(self._poll())

    def stop(self) -> None:
        for task in filter(None, (self._checking, self._polling)):
            task.cancel()
        self.worker.close()
        self._slow_worker.close()

    def put(self, document: Document) -> None:
        """It was opened or changed."""
        is_new = document.uri not in self.documents
        self.documents[document.uri] = document
        self._renew([*self._concerned(document.path, is_new=is_new), document.uri])

    def remove(self, uri: str) -> None:
        if document := self.documents.pop(uri, None):
            self.latest.pop(uri, None)
            self._due.pop(uri, None)
            self._renew(self._concerned(document.path, is_new=True))
            self._announce()

    async def look_at_the_disk(self) -> None:
        """Checks again what rests on a file that has changed, come or gone."""
        reviews = list(self.latest.values())
        paths = {path for review in reviews for path in review.verdict.consulted}
        now = await asyncio.to_thread(lambda: {path: stamp(path) for path in paths})
        outdated = [
            review.document.uri
            for review in reviews
            if self.latest.get(review.document.uri) is review
            and review.document.uri not in self._due
            and any(now[path] != then for path, then in review.verdict.consulted.items())
        ]
        if outdated:
            self._renew(outdated)
            self._on_new_files()

    async def current(self, uri: str) -> Review | None:
        """Waits for the verdict on the text that the editor has now."""
        while uri in self._due:
            await self._progress.wait()
        return self.latest.get(uri)

    def subject(self, document: Document) -> Subject:
        texts = {each.path: each.text.raw for each in (*self.documents.values(), document)}
        return Subject(document.path, texts)

    def _concerned(self, path: Path, *, is_new: bool) -> list[str]:
        """A document without a file can be imported only for as long as it is open."""
        return [
            uri
            for uri, review in self.latest.items()
            if path in review.verdict.files
            or (is_new and path.parent in review.verdict.consulted and not path.exists())
        ]

    def _renew(self, uris: Iterable[str]) -> None:
        for uri in uris:
            self._due.pop(uri, None)
            self._due[uri] = None
        if self._checking:
            self._checking.cancel()
        self._checking = self._task(self._check())

    async def _check(self) -> None:
        while self._due:
            document = self.documents[next(reversed(self._due))]
            review = await self._quick_review(document)
            self._due = {**dict.fromkeys(self._newly_joined(review)), **self._due}
            self._accept(review)
        await asyncio.sleep(_QUIET_S)
        for review in reversed(list(self.latest.values())):
            if review.wants_opinions:
                self._accept(await self._with_opinions(review))

    async def _quick_review(self, document: Document) -> Review:
        try:
            verdict = await self.worker.do(partial(jobs.review, self.subject(document), False))
        except JobFailed as failure:
            return Review(
                document,
                Verdict(document.path, [jobs.unchecked(document.path, str(failure))]),
                False,
            )
        wants_opinions = verdict.script is not None and not verdict.project_error
        if wants_opinions and (before := self.latest.get(document.uri)):
            kept = _opinions_that_hold(before, document)
            verdict = replace(verdict, findings=sorted({*verdict.findings, *kept}))
        return Review(document, verdict, wants_opinions)

    async def _with_opinions(self, review: Review) -> Review:
        document = review.document
        try:
            verdict = await self._slow_worker.do(partial(jobs.review, self.subject(document), True))
        except JobFailed as failure:
            message = f"mypy and mpy-cross gave no second opinion: {failure}."
            note = Finding(
                str(document.path), 1, 1, source.TOOL_FAILED.code, Severity.WARNING, message
            )
            own = [each for each in review.verdict.findings if not _is_opinion(each)]
            verdict = replace(review.verdict, findings=sorted([*own, note]))
        return Review(document, verdict, False)

    def _newly_joined(self, review: Review) -> list[str]:
        """An import that was just typed makes another open file a part of this program."""
        before = self.latest.get(review.document.uri)
        new_files = review.verdict.files - (before.verdict.files if before else frozenset())
        return [
            uri
            for uri, other in self.latest.items()
            if other.document.path in new_files and review.document.path not in other.verdict.files
        ]

    def _accept(self, review: Review) -> None:
        uri = review.document.uri
        self._due.pop(uri, None)
        self.latest.pop(uri, None)
        self.latest[uri] = review
        self._announce()

    def _announce(self) -> None:
        self._progress.set()
        self._progress = asyncio.Event()
        self._on_news()

    async def _poll(self) -> None:
        """Not every editor reports changed files, and none does outside its workspace."""
        while True:
            await asyncio.sleep(_POLL_S)
            await self.look_at_the_disk()

    def _task(self, work: Coroutine[Any, Any, None]) -> "asyncio.Task[None]":
        def report(task: "asyncio.Task[None]") -> None:
            if not task.cancelled() and isinstance(error := task.exception(), Exception):
                self._on_fault(error)

        task = asyncio.create_task(work)
        task.add_done_callback(report)
        return task


def _is_opinion(finding: Finding) -> bool:
    return finding.code in _OPINIONS and finding.severity is Severity.WARNING


def _opinions_that_hold(before: Review, document: Document) -> list[Finding]:
    """Those on other files, and those above and below the lines that have changed."""
    old, new = before.document.text.lines, document.text.lines
    kept = []
    for finding in filter(_is_opinion, before.verdict.findings):
        if Path(finding.path) != document.path or not finding.source_line:
            kept.append(finding)
            continue
        # Of the lines that still read the same, the nearest to where an edit would have moved it.
        same = [number for number, line in enumerate(new, 1) if line == old[finding.line - 1]]
        is_above = old[: finding.line] == new[: finding.line]
        expected = finding.line if is_above else finding.line + len(new) - len(old)
        if same:
            kept.append(replace(finding, line=min(same, key=lambda n: abs(n - expected))))
    return kept
