"""Checks a script, and ties each problem to the user's own file and line."""

import codecs
import re
from collections.abc import Callable, Iterable
from difflib import SequenceMatcher
from functools import cache
from itertools import accumulate
from pathlib import Path
from typing import NamedTuple

from movingcap.build import BuildError, find_module, load_script, load_unjoined
from movingcap.build.errors import MisusedName
from movingcap.check.analysis.advice import sentences
from movingcap.check.finding import Finding, Severity
from movingcap.check.inspection import Inspection, inspect
from movingcap.check.problem import WHOLE_FILE, Problem, readable
from movingcap.check.rules import language, logic, select
from movingcap.check.rules import source as source_rules
from movingcap.check.settings import Settings
from movingcap.project.names import Names
from movingcap.resources import data_folder
from movingcap_shim.device.figures import ASSUMED_FIGURES, Figures
from movingcap_shim.device.firmware import DEFAULT_FIRMWARE, FIRMWARES, Firmware
from movingcap_shim.device.models import DEFAULT_MODEL, MODELS, Model
from movingcap_shim.errors import InputError, choose
from movingcap_shim.runtime.source import Source
from movingcap_shim.textfile import read_text

_WORD = re.compile(r"\w+")
_PIECE = re.compile(r"[\w.]+|[^\w.]")
_WHOLE_PROGRAM_RULES = (
    logic.NOT_ENABLED,
    logic.NO_FAULT_CHECK,
    logic.MISSING_ID,
    source_rules.SIZE,
)


class Checked(NamedTuple):
    findings: list[Finding]
    source: Source
    """The joined program, or the script alone if it cannot be joined."""


def check_source(
    source: Source,
    *,
    firmware: Firmware,
    model: Model,
    ignore: Iterable[str] = (),
    names: Names | None = None,
    figures: Figures = ASSUMED_FIGURES,
) -> list[Finding]:
    """Checks the bytes that the drive would get. `ignore` takes rule codes and names."""
    settings = Settings(firmware, model, tuple(ignore), names or Names(), figures=figures)
    path = Path(source.filename)
    inspection = _inspect(source, path, settings, is_joined=True)
    return _without(settings.ignore, _findings(source, path, inspection))


def check_file(
    path: Path | str,
    *,
    firmware: Firmware | str = DEFAULT_FIRMWARE,
    model: Model | str = DEFAULT_MODEL,
    ignore: Iterable[str] = (),
) -> list[Finding]:
    """Checks a script together with the files that it imports."""
    firmware = choose("firmware", firmware, FIRMWARES) if isinstance(firmware, str) else firmware
    model = choose("model", model, MODELS) if isinstance(model, str) else model
    return check_script(Path(path), Settings(firmware, model, tuple(ignore)))


def check_script(path: Path, settings: Settings) -> list[Finding]:
    return join_and_check(path, settings).findings


def join_and_check(path: Path, settings: Settings) -> Checked:
    findings = _encoding_findings(path)
    try:
        source = load_script(path, settings.firmware)
    except BuildError as error:
        source = load_unjoined(path, path, settings.firmware)
        findings += _unjoinable(error, path, settings)
    for name in {origin.path for origin in source.origins} - {source.filename}:
        findings += _encoding_findings(_like(path, name))
    # A script with a syntax error, or one that cannot be joined, is left as it is.
    inspection = _inspect(source, path, settings, is_joined=False)
    findings += _findings(source, path, inspection)
    return Checked(_without(settings.ignore, findings), source)


def check_module(path: Path, script: Path, settings: Settings) -> list[Finding]:
    """Checks a file that `script` imports, on its own."""
    source = load_unjoined(path, script, settings.firmware)
    is_local = _local_modules(script, settings.firmware)
    inspection = inspect(source.data, settings, is_local=is_local, is_joined=False)
    ignored = [*settings.ignore, *(rule.code for rule in _WHOLE_PROGRAM_RULES)]
    return _without(ignored, _findings(source, path, inspection))


def _like(script: Path, name: str) -> Path:
    """A path of the script's own class: an editor's paths read text that is not saved yet."""
    return type(script)(name)


def _inspect(source: Source, script: Path, settings: Settings, *, is_joined: bool) -> Inspection:
    is_local = _local_modules(script, settings.firmware)
    renamed = _renamed(source)
    words_of = cache(lambda name: set(_WORD.findall("\n".join(_lines_of(_like(script, name))))))

    def spelling(name: str, line: int) -> str | None:
        written = renamed.get(name, name)
        is_known = not source.origins or readable(written) in words_of(source.locate(line).path)
        return written if is_known else None

    return inspect(source.data, settings, is_local=is_local, is_joined=is_joined, spelling=spelling)


def _renamed(source: Source) -> dict[str, str]:
    """The name that its author gave to each global that has another since joining."""
    pairs = [(new, path.rpartition(".")[2]) for path, new in source.joined_names.items() if new]
    written = {name for _, name in pairs}
    return {new: name for new, name in pairs if new not in written}


def _local_modules(script: Path, firmware: Firmware) -> Callable[[str], bool]:
    return lambda name: name.startswith(".") or find_module(name, script, firmware) is not None


def _encoding_findings(path: Path) -> list[Finding]:
    file, rule = read_text(path), source_rules.ENCODING
    is_utf8 = file.byte_order_mark == codecs.BOM_UTF8
    if not is_utf8 and not file.encoding.startswith(("utf-16", "utf-32")):
        return []
    fault = "starts with a byte-order mark" if is_utf8 else f"is {file.encoding[:6].upper()}"
    message = (
        f"The file {fault}. `movingcap upload` converts it, but sent through the drive's web page "
        "it does not run. Save it as UTF-8 without a mark."
    )
    return [Finding(str(path), 1, 1, rule.code, rule.severity, message, fixable=is_utf8)]


def _unjoinable(error: BuildError, script: Path, settings: Settings) -> list[Finding]:
    (name, line), path = error.location, _like(script, error.location.path)
    found = [] if path == script else check_module(path, script, settings)
    if any(each.line == line and each.severity is Severity.ERROR for each in found):
        return found
    rule, detail = language.UNJOINABLE, error.detail
    if isinstance(error, MisusedName):
        message = detail[0].upper() + detail[1:]
    else:
        message = f"The files cannot be joined: {detail}"
    message += "" if message.endswith((".", "?")) else "."
    shown = "".join(_lines_of(path)[line - 1 : line])
    start, end = error.column, error.end_column
    return [*found, Finding(name, line, start, rule.code, rule.severity, message, end, shown)]


def _without(ignore: Iterable[str], findings: list[Finding]) -> list[Finding]:
    ignored = {rule.code for rule in select(ignore)}
    return sorted({finding for finding in findings if finding.code not in ignored})


def _lines_of(path: Path) -> list[str]:
    try:
        return read_text(path).text.split("\n")
    except InputError:
        return []


def _as_written(built: str, written: str, start: int, end: int) -> tuple[int, str]:
    """The column and the text in the author's line that became a part of the built line."""
    old, new = _PIECE.findall(written), _PIECE.findall(built)
    old_at, new_at = ([0, *accumulate(map(len, pieces))] for pieces in (old, new))
    stretches = []
    for change, *bounds in SequenceMatcher(None, old, new).get_opcodes():
        (first, last), (begin, stop) = (
            (old_at[i] for i in bounds[:2]),
            (new_at[i] for i in bounds[2:]),
        )
        if begin < end and start < stop:
            if change == "equal":
                first, last = first + max(start - begin, 0), last - max(stop - end, 0)
            stretches.append((first, last))
    marked = written[stretches[0][0] : stretches[-1][1]] if stretches else ""
    if not marked.strip():
        return len(written) - len(written.lstrip()), written.strip()
    return stretches[0][0], marked


def _findings(source: Source, script: Path, inspection: Inspection) -> list[Finding]:
    lines_of = cache(lambda name: _lines_of(_like(script, name)))
    renamed = _renamed(source)

    def finding(problem: Problem) -> Finding:
        span, rule, text = problem.span, problem.rule, inspection.text
        number = min(span.line, len(text.lines))
        raw = text.line(number)
        path, line = source.locate(number)
        end = span.end_column if span.end_line == span.line else len(raw.rstrip())
        shown, marked = readable(raw), readable(raw[span.column : end])
        column = len(readable(raw[: span.column]))
        if span == WHOLE_FILE:
            path, line, shown = source.filename, 1, ""
        elif source.origins and (own := lines_of(path)[line - 1 : line]) and own != [shown]:
            # Joining has renamed something on this line, or a name has become a number.
            column, marked = _as_written(shown, own[0], column, column + len(marked))
            shown = own[0]
        message = _WORD.sub(lambda word: renamed.get(word[0], word[0]), problem.message)
        return Finding(
            path,
            line,
            column + 1,
            rule.code,
            problem.severity,
            sentences(message, problem.doubt),
            column + 1 + len(marked),
            shown,
            inspection.repairs.is_safe(problem),
        )

    library = str(data_folder("library"))
    return [
        found
        for found in map(finding, inspection.problems)
        # Users cannot act on advice about the library's own lines.
        if found.severity is Severity.ERROR
        or found.path == source.filename
        or not found.path.startswith(library)
    ]
