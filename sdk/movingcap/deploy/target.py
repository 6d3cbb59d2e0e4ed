"""Which drives a command is for. There is no default address."""

import ipaddress
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from movingcap.project.settings import FILE_NAME, Project
from movingcap_shim.device.interfaces import CODE_PAGE, CONSOLE_PORT, HTTP_PORT, SLCAN_PORT
from movingcap_shim.errors import InputError, unknown_name
from movingcap_shim.refgo import codec

DRIVE_VARIABLE = "MOVINGCAP_DRIVE"
DEFAULT_NAME = "default"
MAX_DRIVES = 256

_ADDRESS = re.compile(
    r"(?:http://)?(?:\[(?P<v6>[0-9a-f:.]+)\]|(?P<host>[a-z0-9_][a-z0-9_.-]{0,252}))"
    r"(?::(?P<port>[0-9]{1,5}))?(?:/[a-z0-9_.]*)?",
    re.IGNORECASE | re.ASCII,
)
_PORT_KEYS = ("http_port", "refgo_port", "console_port")


@dataclass(frozen=True)
class Target:
    host: str
    http_port: int = HTTP_PORT
    refgo_port: int = codec.PORT
    console_port: int = CONSOLE_PORT
    name: str | None = None
    """From the project file."""

    @classmethod
    def parse(cls, text: str) -> "Target":
        """HOST or HOST:HTTP-PORT, also as copied from a browser."""
        match = _ADDRESS.fullmatch(text.strip())
        if not match:
            raise InputError(
                f"{text[:80]!r} is not a drive's address. Write HOST or HOST:HTTP-PORT, "
                "where HOST is an IP address or a host name."
            )
        port = _port(int(match["port"] or HTTP_PORT), "the port")
        return cls(match["v6"] or _host(match["host"]), port)

    @property
    def address(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return host if self.http_port == HTTP_PORT else f"{host}:{self.http_port}"

    @property
    def code_page(self) -> str:
        return f"http://{self.address}{CODE_PAGE}"

    @property
    def slcan_port(self) -> int | None:
        """None where the ports have been moved: the usual one may then be another drive's."""
        return SLCAN_PORT if self.refgo_port == codec.PORT else None

    def __str__(self) -> str:
        return f"{self.name} ({self.address})" if self.name else self.address


def pick_targets(
    project: Project,
    given: Sequence[str] = (),
    refgo_ports: Sequence[int] = (),
    console_ports: Sequence[int] = (),
    *,
    every: bool = False,
) -> list[Target]:
    """Those given, else the environment's, else the project's only or `default` one."""
    if every and given:
        raise InputError("--all and --drive exclude each other. Give one of them.")
    if every and not project.drives:
        raise InputError(f"--all needs drives under [tool.movingcap.drives] in {FILE_NAME}.")
    names = list(project.drives) if every else given or [_implied(project)]
    if len(names) > MAX_DRIVES:
        raise InputError(f"one command takes {MAX_DRIVES} drives at most.")
    targets = [_resolve(name, project) for name in names]
    for key, ports in (("refgo_port", refgo_ports), ("console_port", console_ports)):
        flag = f"--{key.replace('_', '-')}"
        if len(ports) not in (0, 1, len(targets)):
            raise InputError(f"give {flag} once, or once for each drive.")
        for place in range(len(targets) if ports else 0):
            change: dict[str, Any] = {key: _port(ports[place % len(ports)], flag)}
            targets[place] = replace(targets[place], **change)
    return _distinct(targets)


def pick_target(
    project: Project,
    given: str | None = None,
    refgo_port: int | None = None,
    console_port: int | None = None,
) -> Target:
    return pick_targets(
        project,
        () if given is None else [given],
        () if refgo_port is None else [refgo_port],
        () if console_port is None else [console_port],
    )[0]


def _implied(project: Project) -> str:
    if text := os.environ.get(DRIVE_VARIABLE, "").strip():
        return text
    if DEFAULT_NAME in project.drives:
        return DEFAULT_NAME
    if len(project.drives) == 1:
        return next(iter(project.drives))
    if project.drives:
        raise InputError(
            f"the project has several drives: {', '.join(project.drives)}. Choose with "
            f"--drive NAME, or call one of them `{DEFAULT_NAME}`."
        )
    raise InputError(
        f"no drive given. Use --drive HOST, set {DRIVE_VARIABLE}, or name one under "
        f"[tool.movingcap.drives] in {FILE_NAME}."
    )


def _resolve(text: str, project: Project) -> Target:
    alike = (name for name in project.drives if name.lower() == text.strip().lower())
    name = text if text in project.drives else next(alike, None)
    if name is None:
        return Target.parse(text)
    try:
        return replace(_from_project(project.drives[name]), name=name)
    except InputError as error:
        raise InputError(f"{FILE_NAME}, [tool.movingcap.drives], `{name}`: {error}") from None


def _from_project(entry: object) -> Target:
    table = entry if isinstance(entry, Mapping) else {"host": entry}
    settings = {key.replace("-", "_"): value for key, value in table.items()}
    for key in settings.keys() - {"host", *_PORT_KEYS}:
        raise unknown_name("setting", key, ("host", *_PORT_KEYS))
    if not isinstance(host := settings.pop("host", None), str):
        raise InputError('write the address in quotes, or { host = "HOST", refgo_port = 10001 }.')
    ports: dict[str, Any] = {key: _port(value, key) for key, value in settings.items()}
    return replace(Target.parse(host), **ports)


def _port(value: object, name: str) -> int:
    if type(value) is not int or not 0 < value < 1 << 16:
        raise InputError(f"{name} must be a number from 1 to 65535, not {value!r}.")
    return value


def _host(text: str) -> str:
    """The system would read 10.0.5 as 10.0.0.5 and 010 as 8, and reach another device."""
    if not re.fullmatch(r"[0-9.]+", text):
        return text.lower()
    try:
        return str(ipaddress.IPv4Address(re.sub(r"\b0+(?=[0-9])", "", text)))
    except ValueError:
        raise InputError(
            f"{text!r} is not an IP address. It needs four numbers from 0 to 255."
        ) from None


def _distinct(targets: list[Target]) -> list[Target]:
    by_port: dict[tuple[str, int], Target] = {}
    for target in targets:
        first = by_port.setdefault((target.host, target.refgo_port), target)
        if first.http_port != target.http_port:
            raise InputError(
                f"{first} and {target} would share RefGo port {target.refgo_port}. "
                "Give --refgo-port once for each drive."
            )
    return list(by_port.values())
