"""The server runs no script, outlives whatever a check does, and leaves nothing behind."""

import asyncio
from functools import partial

import psutil
import pytest
from lsprotocol import types

from movingcap.lsp.worker import JobFailed, Worker
from tests.lsp.support import Editor
from tests.lsp.troublemakers import answer, crash, hang, raise_error, wait_politely
from tests.support import ROOT

ID = "#id test\n"
AN_ABLE_EDITOR = types.ClientCapabilities(
    general=types.GeneralClientCapabilities(position_encodings=["utf-8", "utf-16"]),
    workspace=types.WorkspaceClientCapabilities(
        did_change_watched_files=types.DidChangeWatchedFilesClientCapabilities(True),
        inlay_hint=types.InlayHintWorkspaceClientCapabilities(refresh_support=True),
    ),
    text_document=types.TextDocumentClientCapabilities(
        code_action=types.CodeActionClientCapabilities(
            resolve_support=types.ClientCodeActionResolveOptions(["edit"])
        )
    ),
)


def descendants(editor):
    return psutil.Process(editor.process.pid).children(recursive=True)


def test_a_script_that_only_a_run_would_show_up_is_not_run(editor, folder):
    only_a_run_shows = "table = [0] * 99\nfor n in range(100):\n    table[n] = n\n"
    tangle = "a = b = ()\nfor _ in range(80):\n    a = (a, a)\n    b = (b, b)\nprint(a == b)\n"
    endless = "exec('while 1: pass')\nprint(sum(range(10**8)), 9**9**9)\nwhile True:\n    pass\n"
    uri = editor.open(folder / "main.py", ID)
    for text in (only_a_run_shows, tangle, endless):
        editor.set_text(uri, ID + text)
        assert editor.codes(uri) == []
    assert not [each for each in descendants(editor) if "performer" in str(each.cmdline())]
    assert list(folder.iterdir()) == []


def test_of_a_burst_of_changes_only_the_last_must_be_checked(editor, folder):
    uri = editor.open(folder / "main.py", ID + "print(len('a') + 1)\n" * 400)
    for _ in range(30):
        editor.type(uri, len(ID), len(ID), "x = 1\n")
    editor.type(uri, len(ID), len(ID), "x = 1.5\n")
    assert "MC103" in editor.codes(uri)
    assert len(editor.published[uri]) < 15


def test_a_day_with_an_able_editor(folder, cache):
    # Scripts that are named like Python's own modules lie in the server's working directory.
    for name in ("asyncio", "queue", "pickle", "pygls", "difflib", "mypy"):
        (folder / f"{name}.py").write_text("open(__file__ + '.ran', 'w')\n")
    editor = Editor(folder, AN_ABLE_EDITOR, environment={"MOVINGCAP_CACHE_DIR": str(cache)})
    uri = editor.open(folder / "main.py", ID + "print('ä😀', f'{1}')\n")
    [finding] = editor.diagnostics(uri)
    assert (editor.encoding, editor.marked(uri, finding.range)) == ("utf-8", "f'{1}'")

    [registration] = editor.registrations[0].registrations
    assert "**/pyproject.toml" in str(registration.register_options)
    project = folder / "pyproject.toml"
    project.write_text('[tool.movingcap]\nignore = ["f-string"]\n')
    event = types.FileEvent(project.as_uri(), types.FileChangeType.Created)
    editor.client.workspace_did_change_watched_files(types.DidChangeWatchedFilesParams([event]))
    editor.wait_for(uri, [])
    assert editor.refreshes

    for worker in [each for each in descendants(editor) if "worker" in str(each.cmdline())]:
        worker.kill()
    editor.pause(0.2)
    editor.set_text(uri, ID + "n: int = 1\n")
    assert editor.codes(uri) == ["MC107"]
    fix_all = editor.actions(uri)[-1]
    assert fix_all.edit is None
    fix_all = editor.run(editor.client.code_action_resolve_async(fix_all))
    assert editor.apply(uri, fix_all.edit.changes[uri]) == ID + "n = 1\n"

    # The editor goes without a word.
    processes = descendants(editor)
    editor.process.stdin.close()
    assert editor.ended() == (1, "")
    assert psutil.wait_procs(processes, timeout=30)[1] == []
    assert list(folder.glob("*.ran")) == []


def test_a_worker_outlives_every_kind_of_trouble(monkeypatch, capfd):
    monkeypatch.setenv("PYTHONPATH", str(ROOT))

    async def withdraw(worker, job):
        task = asyncio.create_task(worker.do(job))
        await asyncio.sleep(0.1)
        task.cancel()

    async def day():
        worker = Worker(limit_s=30, patience_s=30)
        process = await worker.do(answer)
        await withdraw(worker, wait_politely)
        with pytest.raises(JobFailed, match=r"failed with KeyError\('x'\)"):
            await worker.do(raise_error)
        assert await worker.do(answer) == process
        worker._patience_s = 0.1
        await withdraw(worker, hang)
        assert await worker.do(answer) != process
        with pytest.raises(JobFailed, match="ended with code 3"):
            await worker.do(partial(crash, 3))
        worker._limit_s = 0.3
        with pytest.raises(JobFailed, match=r"more than 0\.3 seconds"):
            await worker.do(hang)
        worker.close()

    asyncio.run(day())
    assert "KeyError: 'x'" in capfd.readouterr().err
