"""Ties the protocol's messages to the server's parts."""

import asyncio
import logging
import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import TypeVar

from lsprotocol import types
from pygls.exceptions import JsonRpcInternalError
from pygls.lsp.server import LanguageServer
from pygls.protocol import LanguageServerProtocol, lsp_method

from movingcap.lsp import actions, completions, hints, hovers
from movingcap.lsp.diagnostics import SOURCE, Publisher
from movingcap.lsp.documents import Document, Text, is_untitled, path_of
from movingcap.lsp.reading import Reading, read
from movingcap.lsp.reviews import Reviews
from movingcap.project.settings import FILE_NAME, load_project
from movingcap_shim.errors import InputError

T = TypeVar("T")

_WATCHED = ("**/*.py", f"**/{FILE_NAME}", "**/*.toml")
"""The last is for profiles."""
_log = logging.getLogger(__name__)


class _Protocol(LanguageServerProtocol):
    @lsp_method(types.TEXT_DOCUMENT_DID_CHANGE)
    def lsp_text_document__did_change(self, params: types.DidChangeTextDocumentParams) -> None:
        """Instead of pygls's own, which alters a change's range to fit its idea of the lines."""
        _changed(params)


class Server(LanguageServer):
    def __init__(self) -> None:
        super().__init__(SOURCE, version("movingcap-sdk"), protocol_cls=_Protocol)
        publisher = Publisher(self)
        self.reviews: Reviews = Reviews(
            lambda: publisher.update(self.reviews), self._renew_hints, self._report_fault
        )
        self.was_shut_down = False

    async def with_reading(self, uri: str, work: Callable[[Reading], T]) -> T | None:
        """In a thread, as a huge text takes seconds. None for a file that is not for the drive."""
        # Which script the file belongs to seldom changes, so an older verdict will do.
        review = self.reviews.latest.get(uri) or await self.reviews.current(uri)
        document = self.reviews.documents.get(uri)
        if not (document and review and (script := review.verdict.script)):
            return None
        texts = self.reviews.subject(document).texts

        def read_and_work() -> T | None:
            reading = read(document.text, script, texts)
            return work(reading) if reading else None

        return await asyncio.to_thread(read_and_work)

    def _renew_hints(self) -> None:
        workspace = self.client_capabilities.workspace
        if workspace and workspace.inlay_hint and workspace.inlay_hint.refresh_support:
            self.workspace_inlay_hint_refresh(None)

    def _report_fault(self, error: Exception) -> None:
        _log.error("the checks have stopped until the next change", exc_info=error)
        self.report_server_error(error, JsonRpcInternalError)


server = Server()


def serve() -> int:
    """Until the editor says so, or goes. Returns the exit code that the protocol asks for."""
    try:
        server.start_io()
    finally:
        server.reviews.stop()
    return 0 if server.was_shut_down else 1


@server.feature(types.INITIALIZED)
def _initialized(params: types.InitializedParams) -> None:
    workspace = server.client_capabilities.workspace
    watching = workspace and workspace.did_change_watched_files
    if watching and watching.dynamic_registration:
        watchers = [types.FileSystemWatcher(pattern) for pattern in _WATCHED]
        options = types.DidChangeWatchedFilesRegistrationOptions(watchers)
        registration = types.Registration(
            "files", types.WORKSPACE_DID_CHANGE_WATCHED_FILES, options
        )
        server.client_register_capability(types.RegistrationParams([registration]))


@server.feature(types.INITIALIZE)
def _initialize(params: types.InitializeParams) -> None:
    server.reviews.start()


@server.feature(types.SHUTDOWN)
def _shutdown(params: None) -> None:
    server.was_shut_down = True
    server.reviews.stop()


@server.feature(types.TEXT_DOCUMENT_DID_OPEN)
def _opened(params: types.DidOpenTextDocumentParams) -> None:
    item = params.text_document
    path = _stand_in(item.uri) if is_untitled(item.uri) else path_of(item.uri)
    if path and _is_python(path, item):
        text = Text(item.text, server.workspace.position_codec)
        server.reviews.put(Document(item.uri, path, item.version, text))


def _is_python(path: Path, item: types.TextDocumentItem) -> bool:
    """An editor may also send us the project file, or a stub."""
    is_named_so = path.suffix.lower() == ".py" and not is_untitled(item.uri)
    return is_named_so or (item.language_id == "python" and path.suffix not in (".pyi", ".toml"))


def _stand_in(uri: str) -> Path:
    """A new document counts as lying beside the project's script, under a name that no file has."""
    roots = [
        *(folder.uri for folder in server.workspace.folders.values()),
        server.workspace.root_uri,
    ]
    folder = next(filter(None, map(path_of, filter(None, roots))), Path.cwd().resolve())
    try:
        if script := load_project(folder).script:
            folder = script.resolve().parent
    except InputError as error:
        _log.info("the check of %s will say: %s", uri, error)
    return folder / (re.sub(r"\W", "-", uri)[-100:] + ".py")


def _changed(params: types.DidChangeTextDocumentParams) -> None:
    if document := server.reviews.documents.get(params.text_document.uri):
        text = document.text
        for change in params.content_changes:
            text = text.changed(change)
        server.reviews.put(replace(document, version=params.text_document.version, text=text))


@server.feature(types.TEXT_DOCUMENT_DID_CLOSE)
def _closed(params: types.DidCloseTextDocumentParams) -> None:
    server.reviews.remove(params.text_document.uri)


@server.feature(types.TEXT_DOCUMENT_DID_SAVE)
async def _saved(params: types.DidSaveTextDocumentParams) -> None:
    await server.reviews.look_at_the_disk()


@server.feature(types.WORKSPACE_DID_CHANGE_WATCHED_FILES)
async def _files_changed(params: types.DidChangeWatchedFilesParams) -> None:
    await server.reviews.look_at_the_disk()


@server.feature(
    types.TEXT_DOCUMENT_CODE_ACTION,
    types.CodeActionOptions([actions.QUICK_FIX, actions.FIX_ALL], resolve_provider=True),
)
async def _code_actions(params: types.CodeActionParams) -> list[types.CodeAction]:
    documents = server.client_capabilities.text_document
    support = documents and documents.code_action and documents.code_action.resolve_support
    can_resolve = bool(support and "edit" in support.properties)
    return await actions.code_actions(server.reviews, params, can_resolve=can_resolve)


@server.feature(types.CODE_ACTION_RESOLVE)
async def _resolve_action(action: types.CodeAction) -> types.CodeAction:
    return await actions.resolved(server.reviews, action)


@server.feature(types.TEXT_DOCUMENT_HOVER)
async def _hover(params: types.HoverParams) -> types.Hover | None:
    uri, position = params.text_document.uri, params.position
    review = await server.reviews.current(uri)
    topic = await server.with_reading(uri, partial(hovers.topic_at, position=position))
    return hovers.hover(review, topic, position) if review else None


@server.feature(types.TEXT_DOCUMENT_COMPLETION, types.CompletionOptions(completions.TRIGGERS))
async def _complete(params: types.CompletionParams) -> types.CompletionList | None:
    work = partial(completions.complete, position=params.position)
    return await server.with_reading(params.text_document.uri, work)


@server.feature(types.TEXT_DOCUMENT_INLAY_HINT)
async def _inlay_hints(params: types.InlayHintParams) -> list[types.InlayHint]:
    work = partial(hints.inlay_hints, wanted=params.range)
    return await server.with_reading(params.text_document.uri, work) or []
