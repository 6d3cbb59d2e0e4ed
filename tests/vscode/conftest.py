import json
import shlex
import sys

import pytest
from playwright.sync_api import sync_playwright

from tests.support import movingcap
from tests.vscode.editor import CHROMIUM, CODE_SERVER, environment

PYTHON_EXTENSION = {
    "package.json": json.dumps(
        {
            "publisher": "ms-python",
            "name": "python",
            "version": "1.0.0",
            "engines": {"vscode": "^1.85.0"},
            "main": "main.js",
            "activationEvents": ["onCommand:python.interpreterPath"],
        }
    ),
    "main.js": f"""
        const {{ commands, workspace, Uri }} = require("vscode");
        const SETTING = "python.defaultInterpreterPath";
        exports.activate = () => {{
          commands.registerCommand("python.interpreterPath", () => {json.dumps(sys.executable)});
          return {{ environments: {{
            getActiveEnvironmentPath: () => ({{ path: workspace.getConfiguration().get(SETTING) }}),
            resolveEnvironment: async ({{ path }}) =>
              path && {{ executable: {{ uri: Uri.file(path) }} }},
            onDidChangeActiveEnvironmentPath: (listener) => workspace.onDidChangeConfiguration(
              (change) => change.affectsConfiguration(SETTING) && listener()),
          }} }};
        }};
        """,
}
"""A stand-in for Microsoft's, with the part of its interface that we and the tasks use."""


@pytest.fixture(scope="session")
def extensions(tmp_path_factory):
    """A folder of extensions, into which `movingcap vscode` has installed ours."""
    home = tmp_path_factory.mktemp("installed")
    folder = home / "extensions"
    stand_in = folder / "ms-python.python-1.0.0"
    stand_in.mkdir(parents=True)
    for name, text in PYTHON_EXTENSION.items():
        (stand_in / name).write_text(text, encoding="utf-8")
    launcher = home / "code-server"
    words = shlex.join([CODE_SERVER, "--extensions-dir", str(folder)])
    launcher.write_text(f'#!/bin/sh\nexec {words} "$@"\n', encoding="utf-8")
    launcher.chmod(0o755)
    done = movingcap("vscode", "--editor", launcher, env=environment(home))
    assert done.returncode == 0, done.stderr
    return folder


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        # The route in `window` does not see a service worker's requests.
        no_names = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=[no_names, "--disable-gpu"])
