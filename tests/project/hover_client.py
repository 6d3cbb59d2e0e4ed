"""Asks the real basedpyright for hovers, as an editor does."""

import asyncio
import sys

from lsprotocol import types
from pygls.lsp.client import LanguageClient

PATIENCE = 120


def hovers(script, words):
    """The text for the last place at which each word stands."""
    return asyncio.run(asyncio.wait_for(_hovers(script, words), PATIENCE))


async def _hovers(script, words):
    client, folder = LanguageClient("test", "1"), script.parent
    for notice in (types.WINDOW_LOG_MESSAGE, types.TEXT_DOCUMENT_PUBLISH_DIAGNOSTICS):
        client.feature(notice)(lambda params: None)
    start = "from basedpyright.langserver import main; main()"
    await client.start_io(sys.executable, "-c", start, "--stdio")
    try:
        hover = types.HoverClientCapabilities(content_format=[types.MarkupKind.Markdown])
        capabilities = types.ClientCapabilities(
            text_document=types.TextDocumentClientCapabilities(hover=hover)
        )
        workspace = [types.WorkspaceFolder(folder.as_uri(), "drive")]
        await client.initialize_async(
            types.InitializeParams(capabilities, workspace_folders=workspace)
        )
        client.initialized(types.InitializedParams())
        text, uri = script.read_text(encoding="utf-8"), script.as_uri()
        document = types.TextDocumentItem(uri, "python", 1, text)
        client.text_document_did_open(types.DidOpenTextDocumentParams(document))
        answers = []
        for word in words:
            *above, before = text[: text.rindex(word)].split("\n")
            place = types.Position(len(above), len(before))
            question = types.HoverParams(types.TextDocumentIdentifier(uri), place)
            answers.append((await client.text_document_hover_async(question)).contents.value)
        return answers
    finally:
        await client.shutdown_async(None)
        client.exit(None)
        await client.stop()
