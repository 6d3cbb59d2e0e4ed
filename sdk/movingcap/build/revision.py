"""Puts the git revision into the `#id` line, so that a drive can tell which version it holds."""

import subprocess
from dataclasses import replace
from pathlib import Path

from movingcap.build.finder import is_in_library
from movingcap.build.markers import is_id
from movingcap_shim.errors import InputError
from movingcap_shim.location import Location
from movingcap_shim.runtime.source import Source


def with_revision(source: Source, files: list[Path]) -> Source:
    """`files` are the program's, the script first."""
    revision = _revision(files)
    lines = source.data.decode("utf-8").split("\n")
    origins = source.origins
    at = next((index for index, line in enumerate(lines) if is_id(line)), None)
    if at is None:
        numbered = (source.locate(number) for number in range(1, len(lines) + 1))
        origins = (Location(source.filename, 1), *numbered)
        lines.insert(0, f"#id {files[0].stem} {revision}")
    else:
        lines[at] = f"{lines[at].rstrip()} {revision}"
    return replace(source, data="\n".join(lines).encode("utf-8", "replace"), origins=origins)


def _revision(files: list[Path]) -> str:
    """The short commit, with `-dirty` if one of the program's own files differs from it."""
    folder = files[0].parent
    own = [path.relative_to(folder).as_posix() for path in files if not is_in_library(path)]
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
