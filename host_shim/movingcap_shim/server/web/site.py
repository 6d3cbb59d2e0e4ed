"""Which request does what. `/program.html` is the drive's; `/api/` serves only our own page."""

import json
from collections.abc import Callable
from http import HTTPStatus
from typing import TYPE_CHECKING, Any, TypeVar

from movingcap_shim.device import addresses as at
from movingcap_shim.device.faults import FAULTS
from movingcap_shim.device.interfaces import CODE_PAGE, START_ACTION, STOP_ACTION
from movingcap_shim.device.models import INPUTS
from movingcap_shim.device.objects import ObjectError
from movingcap_shim.device.quirks import HTTP_REDIRECT
from movingcap_shim.refgo.codec import MAX_LINE, PROMPT
from movingcap_shim.runtime.failure import as_bytes, readable
from movingcap_shim.server.web import guards, views
from movingcap_shim.server.web.protocol import Handler, Refusal, Request, Response
from movingcap_shim.server.web.upload_form import uploaded_script
from movingcap_shim.sim import commands

if TYPE_CHECKING:
    from movingcap_shim.server.drive_server import DriveServer

T = TypeVar("T")
Arguments = dict[str, Any]


class Site:
    def __init__(self, server: "DriveServer") -> None:
        self._server = server
        self._drive = server.drive
        self._routes: dict[str, dict[str, Handler]] = {
            "/": {"GET": lambda _: views.page()},
            "/index.html": {"GET": lambda _: views.page()},
            CODE_PAGE: {"GET": self._code_action, "POST": self._upload},
            "/api/status": {"GET": self._status},
            "/api/script": {"GET": lambda _: Response.json(views.script(self._drive.sim.script))},
            "/api/input": self._action(self._set_input),
            "/api/autostart": self._action(self._set_autostart),
            "/api/store": self._action(self._store),
            "/api/refgo": self._action(self._send_refgo),
            "/api/fault": self._action(self._inject_fault),
            "/api/clear-fault": self._action(self._clear_fault),
            "/api/power-cycle": self._action(lambda _: server.power_cycle()),
        }

    def respond(self, request: Request) -> Response:
        guards.check_host(request, self._server.host_name)
        methods = self._routes.get(request.path)
        if not methods:
            raise Refusal(HTTPStatus.NOT_FOUND, "There is no such page. The virtual drive's is /.")
        if request.method not in ("GET", "HEAD") or "codeAct" in request.query:
            guards.check_origin(request)
        handler = methods.get("GET" if request.method == "HEAD" else request.method)
        if not handler:
            allowed = ", ".join(methods)
            raise Refusal(HTTPStatus.METHOD_NOT_ALLOWED, f"Use {allowed}.", ("Allow", allowed))
        return handler(request)

    def _code_action(self, request: Request) -> Response:
        action = request.query.get("codeAct") if request.method == "GET" else None
        if action == str(START_ACTION):
            self._drive.start()
        elif action == str(STOP_ACTION):
            self._drive.stop()
        elif action is not None:
            raise Refusal(
                HTTPStatus.BAD_REQUEST,
                f"Only codeAct={START_ACTION} (start) and codeAct={STOP_ACTION} (stop) are known.",
            )
        self._server.pacer.hurry()
        return views.page() if action is None else self._done()

    def _upload(self, request: Request) -> Response:
        self._server.upload(uploaded_script(request))
        return self._done()

    def _done(self) -> Response:
        if HTTP_REDIRECT in self._drive.sim.quirks:
            return Response(b"", status=HTTPStatus.FOUND, headers=(("Location", CODE_PAGE),))
        return views.page()

    def _status(self, request: Request) -> Response:
        try:
            seen = int(request.query.get("seen", "0"))
        except ValueError:
            raise Refusal(HTTPStatus.BAD_REQUEST, "`seen` must be a number.") from None
        return Response.json(views.status(self._server, seen))

    def _action(self, act: Callable[[Arguments], None]) -> dict[str, Handler]:
        def handle(request: Request) -> Response:
            try:
                arguments = json.loads(request.body or b"{}")
            except (ValueError, RecursionError):
                arguments = None
            if not isinstance(arguments, dict):
                raise Refusal(HTTPStatus.BAD_REQUEST, "The body must be a JSON object.")
            try:
                act(arguments)
            except ObjectError as error:
                raise Refusal(HTTPStatus.CONFLICT, f"The drive refused: {error.reason}.") from None
            self._server.pacer.hurry()
            return Response.json({})

        return {"POST": handle}

    def _set_input(self, arguments: Arguments) -> None:
        pin = _argument(arguments, "pin", int, INPUTS.__contains__)
        self._drive.sim.set_input(pin, _argument(arguments, "high", bool))

    def _set_autostart(self, arguments: Arguments) -> None:
        self._drive.sim.write(at.AUTOSTART, int(_argument(arguments, "on", bool)))

    def _store(self, _arguments: Arguments) -> None:
        self._drive.sim.write(at.STORE, at.STORE_SIGNATURE)
        self._server.log.add("note", "stored the script, autostart and all parameters")

    def _send_refgo(self, arguments: Arguments) -> None:
        text = _argument(
            arguments, "text", str, lambda text: len(text) <= MAX_LINE and text.isprintable()
        )
        log, line = self._server.log, as_bytes(text)

        def show(reply: str) -> None:
            answer = reply.removeprefix(f"{line}\r\n").rstrip(PROMPT)
            for part in ["(not a known command)"] if reply == PROMPT else answer.splitlines():
                log.add("refgo", readable(part))

        log.add("refgo", f"{PROMPT} {text}")
        self._drive.refgo_port.receive(line, show)

    def _inject_fault(self, arguments: Arguments) -> None:
        fault = FAULTS[_argument(arguments, "name", str, FAULTS.__contains__)]
        sim = self._drive.sim
        lasting = arguments.get("lasting") is True and fault not in sim.controller.faults.causes
        sim.inject_fault(fault, lasting=lasting)

    def _clear_fault(self, _arguments: Arguments) -> None:
        sim = self._drive.sim
        for fault in {*sim.controller.faults.causes, *sim.controller.faults.active}:
            sim.remove_cause(fault)
        if sim.controller.faults.active:
            commands.power_quit(sim)


def _argument(
    arguments: Arguments, name: str, kind: type[T], valid: Callable[[T], bool] = lambda _: True
) -> T:
    value = arguments.get(name)
    if type(value) is not kind or not valid(value):
        raise Refusal(HTTPStatus.BAD_REQUEST, f"`{name}` is missing, or has a wrong value.")
    return value
