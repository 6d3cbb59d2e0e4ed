"""Takes the script out of the Code page's upload form."""

import logging
from http import HTTPStatus

from python_multipart.multipart import MultipartParser, parse_options_header

from movingcap_shim.device.interfaces import UPLOAD_FIELD
from movingcap_shim.runtime.source import MAX_SCRIPT_BYTES
from movingcap_shim.server.web.protocol import Refusal, Request, too_large

MAX_PARTS = 16

# The parser logs what it also raises.
logging.getLogger("python_multipart").addHandler(logging.NullHandler())


def uploaded_script(request: Request) -> bytes:
    """Assumption A29: the drive keeps the bytes, and refuses a form without the field."""
    form = _Form()
    try:
        kind, options = parse_options_header(request.headers.get("content-type", ""))
        if kind.lower() != b"multipart/form-data" or not options.get(b"boundary"):
            raise _bad("it is not multipart/form-data")
        form.parse(options[b"boundary"], request.body)
    except (ValueError, LookupError):
        raise _bad("its multipart form is malformed") from None
    if not form.complete:
        raise _bad("it is cut short")
    if len(form.scripts) != 1:
        raise _bad(f"it needs one file in the field {UPLOAD_FIELD!r}")
    if len(form.scripts[0]) > MAX_SCRIPT_BYTES:
        raise too_large()
    return form.scripts[0]


def _bad(cause: str) -> Refusal:
    return Refusal(
        HTTPStatus.BAD_REQUEST, f"The upload was refused: {cause}. The old script stays."
    )


class _Form:
    def __init__(self) -> None:
        self.scripts: list[bytes] = []
        self.complete = False
        self._parts = 0
        self._name, self._value, self._data = bytearray(), bytearray(), bytearray()
        self._disposition: dict[bytes, bytes] = {}

    def parse(self, boundary: bytes, body: bytes) -> None:
        parser = MultipartParser(
            boundary,
            {
                "on_header_field": lambda data, start, end: self._name.extend(data[start:end]),
                "on_header_value": lambda data, start, end: self._value.extend(data[start:end]),
                "on_part_data": lambda data, start, end: self._data.extend(data[start:end]),
                "on_header_end": self._end_header,
                "on_part_end": self._end_part,
                "on_end": self._end,
            },
        )
        parser.write(body)

    def _end_header(self) -> None:
        if self._name.lower() == b"content-disposition":
            self._disposition = parse_options_header(bytes(self._value))[1]
        self._name.clear()
        self._value.clear()

    def _end_part(self) -> None:
        self._parts += 1
        if self._parts > MAX_PARTS:
            raise _bad(f"it has more than {MAX_PARTS} parts")
        # A browser sends a part without a file name if no file was chosen.
        chosen = self._data or self._disposition.get(b"filename")
        if self._disposition.get(b"name") == UPLOAD_FIELD.encode("ascii") and chosen:
            self.scripts.append(bytes(self._data))
        self._data.clear()
        self._disposition = {}

    def _end(self) -> None:
        self.complete = True
