"""AGENTS.md: what a coding assistant must know, as it would otherwise write CPython."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import jinja2

from movingcap.project.files import quoted
from movingcap.project.names import MODULE
from movingcap.project.settings import Project
from movingcap.resources import data_folder
from movingcap_shim.device.firmware import FIRMWARES, Firmware

FILE_NAME = "AGENTS.md"


@dataclass(frozen=True)
class Lack:
    """Both sides are code, and the tests run them on each firmware."""

    habit: str
    instead: str
    holds_for: Callable[[Firmware], bool] = lambda firmware: True


def _no_builtin(name: str) -> Callable[[Firmware], bool]:
    return lambda firmware: name not in firmware.builtins


def _no_method(name: str) -> Callable[[Firmware], bool]:
    return lambda firmware: name not in firmware.methods["str"]


def _no_module(name: str) -> Callable[[Firmware], bool]:
    return lambda firmware: name not in firmware.modules


LACKS = (
    Lack("n * 1.5", "n * 3 // 2", _no_builtin("float")),
    Lack("n / 2", "n // 2", _no_builtin("float")),
    Lack("time.sleep(0.1)", "time.sleep_ms(100)", _no_builtin("float")),
    Lack(
        "time.time() - start",
        "time.ticks_diff(time.ticks_ms(), start)",
        lambda firmware: "time" not in firmware.modules["time"],
    ),
    Lack('f"{n} mm"', '"%d mm" % n'),
    Lack("n: int = 0", "n = 0"),
    Lack("n in {1, 2}", "n in (1, 2)", _no_builtin("set")),
    Lack("[*data, 0]", "list(data) + [0]"),
    Lack("bytearray(4)", "[0] * 4", _no_builtin("bytearray")),
    Lack(
        "text[1:]",
        '"".join([text[i] for i in range(1, len(text))])',
        lambda firmware: not firmware.slices,
    ),
    Lack("text.encode()", 'bytes(text, "utf-8")', _no_method("encode")),
    Lack("data.decode()", 'str(data, "utf-8")', _no_method("decode")),
    Lack("import struct", 'n.to_bytes(2, "big")', _no_module("ustruct")),
    Lack(
        "import struct",
        "import ustruct",
        lambda firmware: "ustruct" in firmware.modules and "struct" not in firmware.modules,
    ),
    Lack("mc.SetPosVel(velocity=n)", "mc.SetPosVel(n)"),
    Lack("mc.WriteObject(0x340F, 1, 0xFFFFFFFF)", "mc.WriteObject(0x340F, 1, -1)"),
)
_POPULAR_BUILTINS = (
    *("float", "set", "frozenset", "bytearray", "memoryview", "format", "input", "property"),
    *("delattr", "TimeoutError"),
)


def agents_page(scripts: Mapping[str, Project]) -> bytes:
    """`scripts` has the settings of each, by its path in the project."""
    used = [
        each for each in FIRMWARES.values() if any(s.firmware is each for s in scripts.values())
    ]
    lacks = [
        (lack, [firmware.name for firmware in used if lack.holds_for(firmware)]) for lack in LACKS
    ]
    template = (data_folder("templates") / "_agents" / f"{FILE_NAME}.jinja").read_text("utf-8")
    jinja = jinja2.Environment(
        keep_trailing_newline=True, undefined=jinja2.StrictUndefined, trim_blocks=True
    )
    jinja.filters["code"] = lambda names: ", ".join(f"`{name}`" for name in names)
    page = jinja.from_string(template).render(
        scripts=scripts,
        example=quoted(next(iter(scripts))),
        firmwares=used,
        lacks=[(lack, names) for lack, names in lacks if names],
        popular_builtins=_POPULAR_BUILTINS,
        names_module=MODULE,
    )
    return page.encode("utf-8", "replace")
