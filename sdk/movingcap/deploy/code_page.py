"""The three requests of the drive's Code page. Its HTML is not documented, so we never read it.

`http.client` knows no proxy, follows no redirect and never repeats a request.
"""

import http.client
import re
import socket
import threading
import time
from contextlib import suppress

from movingcap.deploy.target import Target
from movingcap_shim.device.interfaces import CODE_PAGE, START_ACTION, STOP_ACTION, UPLOAD_FIELD
from movingcap_shim.errors import MovingCapError, UnreachableError
from movingcap_shim.refgo.client import CONNECT_TIMEOUT, cannot_connect, describe_os_error

_MAX_PAGE = 1 << 20
_PAGE_PATIENCE = 1.0


class CodePage:
    def __init__(self, target: Target, timeout: float) -> None:
        self._target = target
        self._timeout = timeout

    def start(self) -> None:
        self._request("start the script", "GET", f"{CODE_PAGE}?codeAct={START_ACTION}")

    def stop(self) -> None:
        """The axis does not stop with the script."""
        self._request("stop the script", "GET", f"{CODE_PAGE}?codeAct={STOP_ACTION}")

    def upload(self, data: bytes, filename: str) -> None:
        from urllib3 import encode_multipart_formdata

        plain_name = re.sub(r"[^A-Za-z0-9._-]", "_", filename)[-60:]
        body, kind = encode_multipart_formdata({UPLOAD_FIELD: (plain_name, data, "text/x-python")})
        self._request("take the script", "POST", CODE_PAGE, body, {"Content-Type": kind})

    def _request(
        self,
        job: str,
        method: str,
        path: str,
        body: bytes | None = None,
        headers: dict[str, str] | None = None,
    ) -> None:
        target = self._target
        connection = http.client.HTTPConnection(
            target.host, target.http_port, timeout=min(self._timeout, CONNECT_TIMEOUT)
        )
        try:
            connection.connect()
        except (OSError, UnicodeError) as error:
            raise cannot_connect("the web page", target.host, target.http_port, error) from None
        link = connection.sock
        link.settimeout(self._timeout)
        deadline = time.monotonic() + self._timeout
        # A socket's timeout starts afresh with each byte, so it alone would not bound the request.
        watchdog = threading.Timer(self._timeout, _cut, [link])
        watchdog.daemon = True
        watchdog.start()
        try:
            connection.request(method, path, body, headers or {})
            with connection.getresponse() as response, suppress(OSError, http.client.HTTPException):
                # The status is all we need. The page is read only to let the drive finish it.
                link.settimeout(min(self._timeout, _PAGE_PATIENCE))
                response.read(_MAX_PAGE)
        except (OSError, http.client.HTTPException) as error:
            cause = describe_os_error(error) if isinstance(error, OSError) else "it is not HTTP"
            if isinstance(error, TimeoutError) or time.monotonic() >= deadline:
                cause = f"none came in {self._timeout:g} s"
            raise UnreachableError(
                f"no answer from {target.code_page} when asked to {job}: {cause}. "
                "It may have done so. Check the cable, then see `movingcap status`."
            ) from None
        finally:
            watchdog.cancel()
            connection.close()
        if response.status != http.client.OK:
            raise MovingCapError(
                f"{target.code_page} did not {job}: it answered HTTP {response.status}. "
                "Open it in a browser, to see whether it is a MovingCap's Code page."
            )


def _cut(link: socket.socket) -> None:
    with suppress(OSError):
        link.shutdown(socket.SHUT_RDWR)
