"""Reads text files as people save them. Every file that we read goes through here."""

import codecs
import re
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from movingcap_shim.errors import InputError

MAX_FILE_BYTES = 4 * 1024 * 1024

# UTF-32 first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_DOS_END_OF_FILE = "\x1a"
_CODING_LINE = re.compile(
    rb"(?:[ \t]*(?:#[^\r\n]*)?(?:\r\n?|\n))??"  # It is the first line or the second.
    rb"[ \t]*#[^\r\n]*?coding[:=][ \t]*([-\w.]+)"
)
_NO_NEWS = ("utf-8", "utf-8-sig", "ascii")
_STRAY_BYTES = "movingcap-windows-1252"


@dataclass(frozen=True)
class TextFile:
    raw_text: str
    """With the file's own line ends, without the byte-order mark."""
    encoding: str
    byte_order_mark: bytes

    @property
    def text(self) -> str:
        """With every line end as a line feed."""
        return self.raw_text.replace("\r\n", "\n").replace("\r", "\n")


def read_text(path: Path, limit: int = MAX_FILE_BYTES) -> TextFile:
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except OSError as error:
        # Windows reports a folder as "Permission denied".
        cause = "it is a folder" if path.is_dir() else error.strerror
        raise InputError(f"cannot read {path}: {cause}. Check the path.") from None
    if len(data) > limit:
        raise InputError(f"{path} is larger than {limit >> 20} MiB. Is it the right file?")
    return decode_text(data, str(path))


def decode_text(data: bytes, name: str) -> TextFile:
    mark, declared = next((pair for pair in _MARKS if data.startswith(pair[0])), (b"", None))
    body = data[len(mark) :]
    declared = declared or _coding_of(body, name)
    for encoding in (declared,) if declared else _likely_encodings(body):
        try:
            text = body.decode(encoding, _STRAY_BYTES if encoding == "utf-8" else "strict")
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            # Tools that join files leave a second mark, and old editors an end-of-file sign.
            return TextFile(text.lstrip("\ufeff").rstrip(_DOS_END_OF_FILE), encoding, mark)
    raise InputError(f"{name} is not a text file, or it is damaged. Save it as UTF-8 text.")


def _coding_of(data: bytes, name: str) -> str | None:
    """What a Python file's `# coding:` line says.

    The line outlives a conversion, also our own, so text that is valid UTF-8 is taken as that.
    """
    line = _CODING_LINE.match(data) if name.lower().endswith(".py") else None
    if not line or data.decode("utf-8", "ignore").encode("utf-8") == data:
        return None
    coding = line[1].decode("ascii")
    with suppress(LookupError, ValueError):
        # Windows' own names for "the code page of this PC" say no more than no line does.
        if coding.lower() in ("mbcs", "ansi") or codecs.lookup(coding).name in _NO_NEWS:
            return None
        if data.decode(coding).lstrip().startswith("#"):
            return coding
    raise InputError(
        f"{name} cannot be read as {coding}, which its `# coding` line names. Save it as UTF-8."
    )


def _likely_encodings(data: bytes) -> tuple[str, ...]:
    if data[1::2].count(0) > len(data) // 4:
        return ("utf-16-le",)
    if data[0::2].count(0) > len(data) // 4:
        return ("utf-16-be",)
    # Windows-1252 text has hardly any valid UTF-8 sequences. A mix comes from pasting.
    readable = data.decode("utf-8", "ignore")
    return ("cp1252",) if readable.isascii() and not data.isascii() else ("utf-8",)


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252"), error.end


codecs.register_error(_STRAY_BYTES, _as_windows_1252)
