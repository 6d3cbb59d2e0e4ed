"""The requests of the drive's Code page. Its HTML is not documented, so we never read it.

They go straight to a transport adapter of `requests`. That level knows no proxy from the
environment, repeats nothing and follows no redirect, so each of those is our own decision.
"""

import re
import threading
import time
from concurrent.futures import Future
from contextlib import closing, suppress
from http import HTTPStatus
from typing import TYPE_CHECKING, NamedTuple
from urllib.parse import parse_qs, urljoin, urlsplit

from movingcap.deploy.target import Target
from movingcap_shim.device.interfaces import HTTP_PORT, START_ACTION, STOP_ACTION, UPLOAD_FIELD
from movingcap_shim.errors import MovingCapError, UnreachableError
from movingcap_shim.refgo.client import CONNECT_TIMEOUT, cannot_connect, describe_os_error

if TYPE_CHECKING:
    from requests import PreparedRequest

_MAX_PAGE = 1 << 20
_PAGE_PATIENCE = 1.0
_MAX_REDIRECTS = 5
_REDIRECTS = (301, 302, 303)
_REDIRECTS_WITH_BODY = (307, 308)


class PageClosedError(UnreachableError):
    """No connection was made, so the drive has done nothing."""


class _Answer(NamedTuple):
    status: int
    location: str | None


class CodePage:
    """`timeout` bounds a request with all its redirects."""

    def __init__(self, target: Target, timeout: float) -> None:
        self._target = target
        self.timeout = timeout
        self.redirected = False
        """The last request that succeeded went by way of a redirect."""

    def start(self) -> None:
        self._request("start the script", f"{self._target.code_page}?codeAct={START_ACTION}")

    def stop(self) -> None:
        """The axis does not stop with the script."""
        self._request("stop the script", f"{self._target.code_page}?codeAct={STOP_ACTION}")

    def show(self) -> None:
        """Fetch the page as a browser does. That changes nothing, and shows that the link lives."""
        self._request("show its page", self._target.code_page)

    def upload(self, data: bytes, filename: str) -> None:
        plain_name = re.sub(r"[^A-Za-z0-9._-]", "_", filename)[-60:]
        files = {UPLOAD_FIELD: (plain_name, data, "text/x-python")}
        self._request("take the script", self._target.code_page, files)

    def _request(
        self, job: str, url: str, files: dict[str, tuple[str, bytes, str]] | None = None
    ) -> None:
        from requests import Request

        deadline = time.monotonic() + self.timeout
        for hop in range(_MAX_REDIRECTS + 1):
            request = Request("POST" if files else "GET", url, files=files).prepare()
            try:
                status, location = _exchange(request, deadline)
            except Exception as error:
                raise self._failure(job, error, first=not hop) from None
            if status == HTTPStatus.OK:
                self.redirected = hop > 0
                return
            if not location or status not in (*_REDIRECTS, *_REDIRECTS_WITH_BODY):
                raise self._refusal(job, f"it answered HTTP {status}")
            url = self._redirected(job, url, location)
            files = files if status in _REDIRECTS_WITH_BODY else None
        raise self._refusal(job, f"it redirected more than {_MAX_REDIRECTS} times")

    def _redirected(self, job: str, url: str, location: str) -> str:
        """The next address. It must be this drive's, and must not make it do anything more."""
        target, old = self._target, urlsplit(url)
        try:
            new = urlsplit(urljoin(url, location))
            place = (new.scheme, new.netloc.lower().removesuffix(f":{HTTP_PORT}"))
        except ValueError:
            place = None
        if place != ("http", target.address):
            raise self._refusal(job, f"it redirected to {location[:100]!r}, which is not the drive")
        if action := parse_qs(new.query).get("codeAct"):
            has_moved = new.path != old.path and action == parse_qs(old.query).get("codeAct")
            if not has_moved:
                raise self._refusal(job, f"it redirected to a further action, {location[:100]!r}")
        return new.geturl()

    def _refusal(self, job: str, cause: str) -> MovingCapError:
        return MovingCapError(
            f"{self._target.code_page} did not confirm that it would {job}: {cause}. "
            "Open it in a browser, to see whether it is a MovingCap's Code page."
        )

    def _failure(self, job: str, error: Exception, *, first: bool) -> UnreachableError:
        from urllib3.exceptions import ConnectTimeoutError, LocationParseError

        target, chain = self._target, [error]
        while isinstance(cause := chain[-1].__cause__ or chain[-1].__context__, Exception):
            chain.append(cause)
        root = chain[-1]
        # To urllib3, every failure to connect is a kind of ConnectTimeoutError.
        unsent = any(isinstance(each, ConnectTimeoutError | LocationParseError) for each in chain)
        if unsent and first:
            closed = cannot_connect("the web page", target.host, target.http_port, root)
            return PageClosedError(str(closed))
        if isinstance(root, TimeoutError):
            reason = f"none came in {self.timeout:g} s"
        else:
            reason = describe_os_error(root) if isinstance(root, OSError) else "it is not HTTP"
        return UnreachableError(
            f"no answer from {target.code_page} when asked to {job}: {reason}. "
            "It may have done so. Check the cable, then see `movingcap status`."
        )


def _exchange(request: "PreparedRequest", deadline: float) -> _Answer:
    """Raises what `requests` raises, or TimeoutError at the deadline.

    A socket's timeout starts afresh with each byte, so it does not bound a server that trickles.
    Hence the thread, which we can stop waiting for.
    """
    from requests.adapters import HTTPAdapter
    from urllib3.exceptions import HTTPError

    answer: Future[_Answer] = Future()
    left = max(0.01, deadline - time.monotonic())
    # A little less, so that a failure to connect is told apart from a missing answer.
    connecting = min(left * 0.9, CONNECT_TIMEOUT)

    def work() -> None:
        with closing(HTTPAdapter()) as adapter:
            try:
                response = adapter.send(request, stream=True, timeout=(connecting, left))
            except Exception as error:
                answer.set_exception(error)
                return
            answer.set_result(_Answer(response.status_code, response.headers.get("Location")))
            # The status is all we need. The page is read only to let the drive finish it.
            with response, suppress(HTTPError, OSError):
                response.raw.read(_MAX_PAGE, decode_content=False)

    worker = threading.Thread(target=work, name="http", daemon=True)
    worker.start()
    result = answer.result(left)
    worker.join(min(left, _PAGE_PATIENCE))
    return result
