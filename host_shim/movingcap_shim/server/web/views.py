"""What our web page shows. The page itself is constant: all that varies reaches it as JSON."""

import base64
import hashlib
import re
import time
from functools import cache
from importlib.resources import files
from typing import TYPE_CHECKING, Any

from movingcap_shim.device import addresses as at
from movingcap_shim.device.faults import FAULTS
from movingcap_shim.device.models import Mode
from movingcap_shim.runtime.failure import readable
from movingcap_shim.server.web.protocol import Response
from movingcap_shim.sim.clock import MILLISECOND
from movingcap_shim.sim.memory import script_id
from movingcap_shim.sim.pins import pins_in

if TYPE_CHECKING:
    from movingcap_shim.server.drive_server import DriveServer

_SERVER_ID = time.time()
"""Tells an open page that the virtual drive was started anew."""
_PRIVATE = re.compile(r"^[\ufeff \t]*#private\b", re.MULTILINE | re.IGNORECASE)


@cache
def page() -> Response:
    html, style, code = (
        (files(__package__) / f"page.{suffix}").read_text(encoding="utf-8")
        for suffix in ("html", "css", "js")
    )
    html = html.replace("<style></style>", f"<style>{style}</style>")
    html = html.replace("<script></script>", f"<script>{code}</script>")
    policy = (
        f"default-src 'none'; style-src {_digest(style)}; script-src {_digest(code)}; "
        "connect-src 'self'; img-src data:; form-action 'none'; base-uri 'none'"
    )
    headers = (("Content-Security-Policy", policy),)
    return Response(html.encode("utf-8"), "text/html; charset=utf-8", headers=headers)


def _digest(text: str) -> str:
    digest = hashlib.sha256(text.encode("utf-8")).digest()
    return f"'sha256-{base64.b64encode(digest).decode('ascii')}'"


def script(source: bytes) -> dict[str, Any]:
    """What follows a line `#private` never leaves the server."""
    text = re.sub(r"\r\n?", "\n", readable(source.decode("latin-1")))
    mark = _PRIVATE.search(text)
    return {"text": text[: mark.end()] if mark else text, "private": bool(mark)}


def status(server: "DriveServer", lines_seen: int) -> dict[str, Any]:
    drive, log = server.drive, server.log
    sim, model = drive.sim, drive.sim.model
    values = sim.parameters.values
    return {
        "server_id": _SERVER_ID,
        "model": model.title,
        "firmware": drive.firmware.name,
        "ports": server.ports._asdict(),
        "state_file": server.storage.path.name if server.storage.path else None,
        "known_faults": list(FAULTS),
        "time_ms": sim.clock.now // MILLISECOND,
        "position": sim.position,
        "velocity": sim.read(at.VELOCITY),
        "target": values[at.TARGET_POSITION],
        "mode": Mode(values[at.MODE]).name.lower().replace("_", " "),
        "state": str(sim.controller.state),
        "powered": sim.controller.state.powered,
        "moving": sim.moving,
        "statusword": sim.statusword,
        "faults": [str(fault) for fault in sim.controller.faults.active],
        "pins": {"inputs": model.inputs, "outputs": model.outputs},
        "switches": pins_in(sim.pins.external),
        "inputs": pins_in(sim.inputs),
        "outputs": pins_in(sim.pins.outputs),
        "script": {
            "id": (script_id(sim.script) or "")[:200],
            "length": len(sim.script),
            "crc": sim.read(at.SCRIPT_CRC),
            "outcome": drive.script.outcome if drive.script else "stopped",
            "line": next((place.line for place in drive.stack()), None),
            "autostart": bool(values[at.AUTOSTART]),
            "stored": sim.script == sim.memory.script
            and values[at.AUTOSTART] == sim.memory.parameters.get(at.AUTOSTART, 0),
        },
        "lines": log.after(lines_seen),
    }
