"""The modules through which a script reaches the drive. `stubs/` documents each function."""

from collections.abc import Callable, Iterator
from types import FunctionType
from typing import Any, NamedTuple

from movingcap_shim.device.firmware import Firmware
from movingcap_shim.runtime.modules.environment import Environment
from movingcap_shim.runtime.modules.mcdrive import make_mcdrive
from movingcap_shim.runtime.modules.mcnet import make_mcnet
from movingcap_shim.runtime.modules.refgo import make_refgo
from movingcap_shim.runtime.modules.stand_ins import make_stand_ins
from movingcap_shim.runtime.modules.system import make_sys, make_time


def make_modules(environment: Environment, firmware: Firmware) -> dict[str, object]:
    mcdrive, time = make_mcdrive(environment), make_time(environment)
    modules = {
        "mcdrive": mcdrive,
        "drive": mcdrive,
        "mcnet": make_mcnet(environment),
        "refgo": make_refgo(environment),
        "sys": make_sys(environment, firmware),
        "time": time,
        "utime": time,
    }
    members = [
        each
        for name in ("mcdrive", "mcnet", "refgo", "sys", "time")
        for each in _functions_of(name, modules[name])
    ]
    # A rehearsal goes past the spy, which must see only the calls that are really made.
    stand_ins = make_stand_ins(environment, {each.path: each.function for each in members})
    for path, owner, name, function in members:
        if spy := environment.platform.spy:
            # A script cannot assign to a built-in module or class, so go round its `__setattr__`.
            assign = type.__setattr__ if isinstance(owner, type) else object.__setattr__
            assign(owner, name, function := spy(path, function))
        if path in stand_ins:
            environment.watch.stand_ins[function] = stand_ins[path]
    return modules


class _Member(NamedTuple):
    path: str
    """Such as `mcnet.McNet.read`."""
    owner: object
    name: str
    function: Callable[..., Any]


def _functions_of(prefix: str, owner: object) -> Iterator[_Member]:
    for name, member in vars(owner).items():
        if name.startswith("_"):
            continue
        if isinstance(member, FunctionType):
            yield _Member(f"{prefix}.{name}", owner, name, member)
        elif isinstance(member, type):
            yield from _functions_of(f"{prefix}.{name}", member)
