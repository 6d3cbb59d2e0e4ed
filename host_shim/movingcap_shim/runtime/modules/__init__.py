"""The modules through which a script reaches the drive. `stubs/` documents each function."""

from movingcap_shim.runtime.modules.environment import Environment
from movingcap_shim.runtime.modules.mcdrive import make_mcdrive
from movingcap_shim.runtime.modules.mcnet import make_mcnet
from movingcap_shim.runtime.modules.refgo import make_refgo
from movingcap_shim.runtime.modules.system import make_sys, make_time


def make_modules(environment: Environment) -> dict[str, object]:
    mcdrive, time = make_mcdrive(environment), make_time(environment)
    return {
        "mcdrive": mcdrive,
        "drive": mcdrive,
        "mcnet": make_mcnet(environment),
        "refgo": make_refgo(environment),
        "sys": make_sys(environment),
        "time": time,
        "utime": time,
    }
