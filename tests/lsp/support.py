"""An editor for the tests: pygls's client, with the server in a process of its own."""

import asyncio
import os
import re
import sys
from collections import defaultdict
from itertools import count

from lsprotocol import types
from pygls.lsp.client import LanguageClient

PATIENCE_S = 60
_UNITS = {"utf-8": ("utf-8", 1), "utf-16": ("utf-16-le", 2), "utf-32": ("utf-32-le", 4)}


class Editor:
    """Each call returns when the server has answered. Columns are worked out here, on our own."""

    def __init__(self, root, capabilities=None, *, environment=None):
        self.loop = asyncio.new_event_loop()
        self.client = LanguageClient("test", "1")
        self.texts, self.versions, self._numbers = {}, {}, count(1)
        self.published = defaultdict(list)
        self.messages, self.registrations, self.refreshes = [], [], []
        self._news = asyncio.Event()
        self._listen(types.TEXT_DOCUMENT_PUBLISH_DIAGNOSTICS, self._on_diagnostics)
        self._listen(types.WINDOW_SHOW_MESSAGE, lambda p: self.messages.append(p.message))
        self._listen(types.CLIENT_REGISTER_CAPABILITY, self.registrations.append)
        self._listen(types.WORKSPACE_INLAY_HINT_REFRESH, self.refreshes.append)
        command = [sys.executable, "-m", "movingcap", "lsp"]
        environment = {**os.environ, **(environment or {})}
        self.run(self.client.start_io(*command, cwd=root, env=environment))
        self.process = self.client._server
        capabilities = capabilities or types.ClientCapabilities()
        params = types.InitializeParams(capabilities, root_uri=root.as_uri())
        self.server = self.run(self.client.initialize_async(params)).capabilities
        self.encoding = self.server.position_encoding
        self.client.initialized(types.InitializedParams())

    def _listen(self, method, handler):
        def listener(params):
            handler(params)
            self._news.set()

        self.client.feature(method)(listener)

    def _on_diagnostics(self, params):
        self.published[params.uri].append(params)

    def run(self, work):
        return self.loop.run_until_complete(asyncio.wait_for(work, PATIENCE_S))

    def wait_until(self, condition):
        async def wait():
            while not (result := condition()):
                self._news.clear()
                await self._news.wait()
            return result

        return self.run(wait())

    def pause(self, seconds):
        self.run(asyncio.sleep(seconds))

    def quit(self):
        """Returns the server's exit code and its log."""
        self.run(self.client.shutdown_async(None))
        self.client.exit(None)
        return self.ended()

    def ended(self):
        log = self.run(self.process.stderr.read()).decode()
        self.run(self.client.stop())
        self.loop.close()
        return self.process.returncode, log

    def open(self, where, text=None, language="python"):
        """Takes a path or a URI, and returns the URI."""
        uri = where if isinstance(where, str) else where.as_uri()
        self.texts[uri] = where.read_text(encoding="utf-8-sig") if text is None else text
        self.versions[uri] = next(self._numbers)
        item = types.TextDocumentItem(uri, language, self.versions[uri], self.texts[uri])
        self.client.text_document_did_open(types.DidOpenTextDocumentParams(item))
        return uri

    def close(self, uri):
        del self.texts[uri]
        params = types.DidCloseTextDocumentParams(types.TextDocumentIdentifier(uri))
        self.client.text_document_did_close(params)

    def save(self, uri):
        params = types.DidSaveTextDocumentParams(types.TextDocumentIdentifier(uri))
        self.client.text_document_did_save(params)

    def close_all(self):
        for uri in list(self.texts):
            self.close(uri)

    def set_text(self, uri, text):
        self._change(uri, text, types.TextDocumentContentChangeWholeDocument(text))

    def type(self, uri, start, end, new):
        """Replaces the characters between two offsets."""
        text = self.texts[uri]
        place = types.Range(self.position(uri, start), self.position(uri, end))
        change = types.TextDocumentContentChangePartial(place, new)
        self._change(uri, text[:start] + new + text[end:], change)

    def _change(self, uri, text, change):
        self.texts[uri], self.versions[uri] = text, next(self._numbers)
        document = types.VersionedTextDocumentIdentifier(self.versions[uri], uri)
        self.client.text_document_did_change(types.DidChangeTextDocumentParams(document, [change]))

    def position(self, uri, offset):
        lines = re.split(r"\r\n|\r|\n", self.texts[uri][:offset])
        codec, size = _UNITS[self.encoding]
        return types.Position(len(lines) - 1, len(lines[-1].encode(codec, "surrogatepass")) // size)

    def offset(self, uri, position):
        parts = re.split(r"(\r\n|\r|\n)", self.texts[uri])
        codec, size = _UNITS[self.encoding]
        line = parts[2 * position.line].encode(codec, "surrogatepass")
        assert position.character * size <= len(line), f"{position} is beyond {self.texts[uri]!r}"
        before = line[: position.character * size].decode(codec, "surrogatepass")
        return sum(map(len, parts[: 2 * position.line])) + len(before)

    def marked(self, uri, place):
        return self.texts[uri][self.offset(uri, place.start) : self.offset(uri, place.end)]

    def diagnostics(self, uri, until=lambda found: True):
        """Of the current text. `until` waits for a later publication."""

        def latest():
            last = self.published[uri][-1:]
            is_current = last and (uri not in self.texts or last[0].version == self.versions[uri])
            return is_current and until(last[0].diagnostics) and last[0]

        return list(self.wait_until(latest).diagnostics)

    def codes(self, uri):
        return [each.code for each in self.diagnostics(uri)]

    def wait_for(self, uri, codes):
        return self.diagnostics(uri, lambda found: [each.code for each in found] == codes)

    def actions(self, uri, place=None, only=None):
        start, end = self.position(uri, 0), self.position(uri, len(self.texts[uri]))
        context = types.CodeActionContext([], only)
        document = types.TextDocumentIdentifier(uri)
        params = types.CodeActionParams(document, place or types.Range(start, end), context)
        return list(self.run(self.client.text_document_code_action_async(params)))

    def apply(self, uri, edits):
        """Returns the new text."""
        places = [(self.offset(uri, e.range.start), self.offset(uri, e.range.end)) for e in edits]
        for (start, end), edit in sorted(zip(places, edits, strict=True), reverse=True):
            self.type(uri, start, end, edit.new_text)
        return self.texts[uri]

    def hover(self, uri, offset):
        params = types.HoverParams(types.TextDocumentIdentifier(uri), self.position(uri, offset))
        return self.run(self.client.text_document_hover_async(params))

    def complete(self, uri, offset):
        document = types.TextDocumentIdentifier(uri)
        params = types.CompletionParams(document, self.position(uri, offset))
        answer = self.run(self.client.text_document_completion_async(params))
        return list(getattr(answer, "items", answer) or ())

    def hints(self, uri):
        whole = types.Range(self.position(uri, 0), self.position(uri, len(self.texts[uri])))
        params = types.InlayHintParams(types.TextDocumentIdentifier(uri), whole)
        return list(self.run(self.client.text_document_inlay_hint_async(params)) or ())
