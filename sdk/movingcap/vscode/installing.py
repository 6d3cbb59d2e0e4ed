"""Finds a VS Code on this PC, and has its own command line install the extension."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from movingcap_shim.errors import InputError, MovingCapError

EDITORS = ("code", "code-insiders", "codium", "code-server")

_FILE_NAME = "movingcap.vsix"
_PATIENCE = 300
_BY_HAND = (
    f"write the extension with `movingcap vscode -o {_FILE_NAME}`, and choose "
    '"Extensions: Install from VSIX" in the editor.'
)


def find_editor(given: str | None) -> Path:
    """The program `given`, or else the first of the usual ones."""
    names = [given] if given else EDITORS
    for search_path in (None, os.pathsep.join(_usual_folders())):
        for name in names:
            if found := _which(name, search_path):
                return Path(found).absolute()
    if given:
        raise InputError(f"there is no program {given}. Give --editor its name or whole path.")
    raise MovingCapError(
        f"found no VS Code: none of {', '.join(EDITORS)} is on the PATH. "
        f"Name its program with --editor, or {_BY_HAND}"
    )


def _which(name: str, search_path: str | None) -> str | None:
    # On Windows, a shell script called `code` lies beside `code.cmd`, and cannot be started.
    batch_file = shutil.which(f"{name}.cmd", path=search_path) if sys.platform == "win32" else None
    return batch_file or shutil.which(name, path=search_path)


def _usual_folders() -> list[str]:
    """Where the installers put `code`. The one for macOS does not add that to the PATH."""
    if sys.platform == "win32":
        places = {"LOCALAPPDATA": "Programs/Microsoft VS Code", "PROGRAMFILES": "Microsoft VS Code"}
        return [
            str(Path(os.environ[variable], folder, "bin"))
            for variable, folder in places.items()
            if variable in os.environ
        ]
    if sys.platform == "darwin":
        inside = "Applications/Visual Studio Code.app/Contents/Resources/app/bin"
        return [str(top / inside) for top in (Path("/"), Path.home())]
    return []


def install(extension: bytes, editor: Path) -> None:
    """It replaces any version that is installed."""
    try:
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            Path(folder, _FILE_NAME).write_bytes(extension)
            # The editor's launcher is a batch file or a shell script, which may split a path at a
            # space or an `&`. So it gets only the plain name of a file in its working directory.
            done = subprocess.run(
                [editor, "--install-extension", _FILE_NAME, "--force"],
                cwd=folder,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                encoding="utf-8",
                errors="replace",
                timeout=_PATIENCE,
                check=False,
            )
    except OSError as error:
        raise MovingCapError(
            f"cannot run {editor}: {error.strerror}. Instead, {_BY_HAND}"
        ) from None
    except subprocess.TimeoutExpired:
        raise MovingCapError(f"{editor} did not finish. Instead, {_BY_HAND}") from None
    if done.returncode:
        raise MovingCapError(
            f"{editor} did not install the extension:\n{done.stdout.strip()}\n"
            f"Close the editor and try again, or {_BY_HAND}"
        )
