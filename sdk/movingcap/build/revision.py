"""Puts the git revision into the `#id` line, so that a drive can tell which version it holds."""

import os
import subprocess
from dataclasses import replace
from pathlib import Path

from movingcap.build.finder import is_in_library
from movingcap.build.markers import is_id
from movingcap.project.names import MODULE
from movingcap.project.settings import FILE_NAME, load_project
from movingcap_shim.errors import InputError
from movingcap_shim.location import Location
from movingcap_shim.runtime.source import Source
from movingcap_shim.textfile import read_text

_RECENT = 100


def with_revision(source: Source, files: list[Path]) -> Source:
    """`files` are the program's, the script first."""
    return stamped(source, _revision(files))


def stamped(source: Source, revision: str) -> Source:
    lines = source.data.decode("utf-8").split("\n")
    origins = source.origins
    at = next((index for index, line in enumerate(lines) if is_id(line)), None)
    if at is None:
        numbered = (source.locate(number) for number in range(1, len(lines) + 1))
        origins = (Location(source.filename, 1), *numbered)
        lines.insert(0, f"#id {Path(source.filename).stem} {revision}")
    else:
        lines[at] = f"{lines[at].rstrip()} {revision}"
    return replace(source, data="\n".join(lines).encode("utf-8", "replace"), origins=origins)


def revision_if_any(source: Source) -> str | None:
    """None for a script that is in no file, or in no repository."""
    names = dict.fromkeys((source.filename, *(origin.path for origin in source.origins)))
    try:
        return (
            _revision([Path(name) for name in names]) if Path(source.filename).is_file() else None
        )
    except InputError:
        return None


def recent_revisions(script: Path) -> list[str]:
    """What `with_revision` may have written lately."""
    try:
        commits = _git(script.parent, "log", f"-{_RECENT}", "--format=%h", "--abbrev=8").split()
    except InputError:
        return []
    return [*commits, *(f"{commit}-dirty" for commit in commits)]


def _revision(files: list[Path]) -> str:
    """The short commit, with `-dirty` if one of the program's own files differs from it."""
    folder = files[0].parent
    own = [path.relative_to(folder).as_posix() for path in files if not is_in_library(path)]
    uses_names = any(MODULE in read_text(path).text for path in files)
    if uses_names and (root := load_project(files[0]).root):
        # It decides which pins the script works with.
        own.append(os.path.relpath(root / FILE_NAME, folder.resolve()))
    commit = _git(folder, "rev-parse", "--short=8", "--verify", "HEAD")
    changes = _git(folder, "--literal-pathspecs", "status", "--porcelain", "-uall", "--", *own)
    return f"{commit}-dirty" if changes else commit


def _git(folder: Path, *arguments: str) -> str:
    try:
        done = subprocess.run(
            ["git", *arguments], cwd=folder, capture_output=True, encoding="utf-8", errors="replace"
        )
    except OSError:
        raise InputError("--revision needs git. Install it, or leave the option out.") from None
    if done.returncode:
        cause = done.stderr.strip().partition("\n")[0].removeprefix("fatal: ")
        raise InputError(
            f"git knows no revision for {folder.resolve()} ({cause}). "
            "Commit the project first, or leave out --revision."
        )
    return done.stdout.strip()
