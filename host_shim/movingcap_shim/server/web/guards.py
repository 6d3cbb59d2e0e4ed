"""Keeps other web sites from using the visitor's browser against the virtual drive."""

import re
import socket
from http import HTTPStatus

from movingcap_shim.server import sockets
from movingcap_shim.server.web.protocol import Refusal, Request

_HOST = re.compile(r"([a-z0-9._-]+)(?::[0-9]{1,5})?")


def check_host(request: Request, own_name: str) -> None:
    """A foreign name that resolves to our address would make a foreign page our own origin.

    Any port will do, because a tunnel or a proxy changes it.
    """
    if "host" not in request.headers:
        return
    names = {request.local_address, own_name.lower()}
    if not sockets.is_loopback(request.local_address):
        computer = socket.gethostname().lower()
        names |= {computer, f"{computer}.local"}
    match = _HOST.fullmatch(request.headers["host"].lower())
    if not match or not (match[1] in names or sockets.is_loopback(match[1])):
        raise Refusal(
            HTTPStatus.FORBIDDEN,
            f"The virtual drive does not answer to this Host. Use {request.local_address}.",
        )


def check_origin(request: Request) -> None:
    """For requests that change something. Programs send none of these headers.

    Start and stop are GET requests, for which a browser sends no Origin.
    """
    headers = request.headers
    own = f"http://{headers.get('host', '')}".lower().removesuffix(":80")
    if (
        headers.get("origin", own).lower() != own
        or not f"{headers.get('referer', own).lower()}/".startswith(f"{own}/")
        or headers.get("sec-fetch-site", "none") not in ("none", "same-origin")
    ):
        raise Refusal(
            HTTPStatus.FORBIDDEN,
            "This request comes from a foreign Origin. Use the virtual drive's own page.",
        )
