"""The modules through which a script reaches the drive. `stubs/` documents each function."""

from types import FunctionType

from movingcap_shim.device.firmware import Firmware
from movingcap_shim.runtime.modules.environment import Environment, Spy
from movingcap_shim.runtime.modules.mcdrive import make_mcdrive
from movingcap_shim.runtime.modules.mcnet import make_mcnet
from movingcap_shim.runtime.modules.refgo import make_refgo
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
    if spy := environment.platform.spy:
        for name in ("mcdrive", "mcnet", "refgo", "sys", "time"):
            _let_spy(spy, name, modules[name])
    return modules


def _let_spy(spy: Spy, prefix: str, owner: object) -> None:
    for name, member in list(vars(owner).items()):
        if name.startswith("_"):
            continue
        if isinstance(member, FunctionType):
            # A script cannot assign to a built-in module or class, so go round its `__setattr__`.
            assign = type.__setattr__ if isinstance(owner, type) else object.__setattr__
            assign(owner, name, spy(f"{prefix}.{name}", member))
        elif isinstance(member, type):
            _let_spy(spy, f"{prefix}.{name}", member)
