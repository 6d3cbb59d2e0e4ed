"""The object dictionary of every model, as one table.

A row is index, subindex, name, kind and default. A later row replaces an earlier one. The kind is
the type, the role (`ro` status, `cmd` command, `rw` parameter, `own` setup of this one drive), and
any of `pos` and `vel` (scaled by gear and feed), `inert` (kept, but not simulated) and `tuning`
(simulated as far as it can be, but its value is a matter of the control loop, which is not).

Names, types and access come from the software manual and Fullmo's device description files.
Defaults are those of a real MC349 and a real linear drive where known.
Assumption A2: the others.
"""

from collections.abc import Iterator

from movingcap_shim.device.models import INPUTS, OUTPUTS, Mode, Model

Row = tuple[int, int, str, str, int | str]

NODE_ID = 50
SIMULATED = "simulated"
"""The hardware version by which a virtual drive can be told from a real one."""

_COMMON: list[Row] = [
    (0x1000, 0, "device type", "u32 ro", 0x20192),
    (0x1001, 0, "error register", "u8 ro", 0),
    (0x1002, 0, "status register", "u32 ro", 0),
    (0x1003, 0, "number of errors", "u8 cmd", 0),
    *((0x1003, n, f"error history {n}", "u32 ro", 0) for n in range(1, 5)),
    (0x1005, 0, "SYNC COB-ID", "u32 own inert", 0x80),
    (0x1009, 0, "hardware version", "str ro", SIMULATED),
    (0x100A, 0, "software version", "str ro", SIMULATED),
    (0x100C, 0, "guard time", "u16 own inert", 0),
    (0x100D, 0, "life time factor", "u8 own inert", 0),
    (0x1010, 1, "store all parameters", "u32 cmd", 0),
    (0x1010, 2, "store communication parameters", "u32 cmd inert", 0),
    (0x1010, 3, "store application parameters", "u32 cmd inert", 0),
    (0x1011, 1, "restore all defaults", "u32 cmd", 0),
    (0x1011, 2, "restore communication defaults", "u32 cmd inert", 0),
    (0x1011, 3, "restore application defaults", "u32 cmd inert", 0),
    (0x1014, 0, "emergency COB-ID", "u32 own inert", 0x80 + NODE_ID),
    (0x1017, 0, "heartbeat time", "u16 own", 0),
    (0x1018, 1, "vendor ID", "u32 ro", 0x053B),
    (0x1018, 3, "revision number", "u32 ro", 1),
    (0x1018, 4, "serial number", "u32 ro", 1),
    (0x1029, 1, "communication error behaviour", "u8 own inert", 0),
    (0x1029, 2, "specific error behaviour", "u8 own inert", 0),
    (0x1200, 1, "SDO request COB-ID", "u32 ro", 0x600 + NODE_ID),
    (0x1200, 2, "SDO response COB-ID", "u32 ro", 0x580 + NODE_ID),
    (0x1F51, 1, "program control", "u8 cmd inert", 0),
    (0x3010, 1, "store motor parameters", "u32 cmd inert", 0),
    (0x3010, 2, "motor parameter status", "u8 ro inert", 0),
    (0x3401, 0x01, "block counter limit", "u16 rw inert", 0),
    (0x3401, 0x02, "block detection velocity", "u16 rw inert", 0),
    (0x3401, 0x03, "controller position window", "u32 rw tuning", 0),
    (0x3401, 0x04, "UART timeout", "u16 own inert", 0),
    (0x3401, 0x05, "UART errors", "u32 ro", 0),
    (0x3401, 0x06, "close direction", "i8 rw inert", 0),
    (0x3401, 0x0A, "temperature", "u8 ro", 30),
    (0x3401, 0x15, "acceleration torque", "u16 rw inert", 1000),
    (0x3401, 0x16, "deceleration torque", "u16 rw inert", 1000),
    (0x3401, 0x17, "external torque window", "u32 rw inert", 0),
    (0x3401, 0x18, "stall torque", "u16 rw inert", 1000),
    (0x3401, 0x19, "drive reset", "u16 cmd inert", 0),
    (0x3401, 0x1A, "block detection off", "u8 rw", 0),
    (0x3401, 0x1B, "position loop gain", "u16 rw inert", 0),
    (0x3401, 0x1E, "position loop integral gain", "u16 rw inert", 0),
    *((0x3404, n, f"reserved {n}", "u32 ro inert", 0) for n in (1, 2)),
    (0x3404, 3, "node ID", "u8 own inert", NODE_ID),
    (0x3404, 4, "serial number", "u32 ro", 1),
    *(
        (0x340B + offset, n, f"user {kind} {n}", f"{kind} rw", 0)
        for offset, kind in enumerate(("u8", "i8", "u16", "i16", "u32", "i32"))
        for n in range(1, 11)
    ),
    (0x3500, 1, "script ID", "str ro", ""),
    (0x3500, 2, "script control", "u8 cmd", 0),
    (0x3500, 3, "script line", "u8 ro", 0),
    (0x3500, 4, "autostart", "u8 own", 0),
    (0x3500, 5, "script length", "u32 ro", 0),
    (0x3500, 6, "script CRC", "u32 ro", 0),
    (0x3510, 1, "virtual inputs", "u32 cmd", 0),
    (0x3510, 2, "input function command", "u16 cmd", 0),
    *(
        (0x3510 + pin, sub, f"IN{pin} {name}", "u16 rw" if sub < 3 else "i32 rw", 0)
        for pin in INPUTS
        for sub, name in {
            1: "function",
            2: "PDO control",
            3: "result 1",
            4: "result 2",
            5: "timer",
            6: "velocity",
            7: "acceleration",
            8: "target position",
            9: "deceleration",
            10: "max current",
        }.items()
    ),
    *(
        (0x3610 + pin, sub, f"OUT{pin} {name}", "u16 rw" if sub == 1 else "i32 rw", 0)
        for pin in OUTPUTS
        for sub, name in {
            1: "function",
            2: "configuration",
            3: "right position",
            4: "left position",
            5: "right distance",
            6: "left distance",
        }.items()
    ),
    (0x6007, 0, "abort connection option", "i16 rw inert", 1),
    (0x603F, 0, "last error code", "u16 ro", 0),
    (0x6040, 0, "controlword", "u16 cmd", 0),
    (0x6041, 0, "statusword", "u16 ro", 0x40),
    (0x6059, 1, "stroke option", "i16 rw inert", 0),
    (0x6059, 2, "stroke position", "i32 rw inert", 0),
    (0x6059, 3, "stroke velocity", "i32 rw inert", 0),
    (0x605A, 0, "quick stop option", "i16 rw", 0),
    (0x605B, 0, "shutdown option", "i16 rw inert", 1),
    (0x605C, 0, "disable operation option", "i16 rw inert", 1),
    (0x605D, 0, "halt option", "i16 rw inert", 2),
    (0x605E, 0, "fault reaction option", "i16 rw inert", 1),
    (0x6060, 0, "mode of operation", "i8 cmd", 0),
    (0x6061, 0, "active mode", "i8 ro", 0),
    (0x6063, 0, "position in increments", "i32 ro", 0),
    (0x6064, 0, "position", "i32 ro", 0),
    (0x6067, 0, "position window", "u32 rw pos", 300),
    (0x6068, 0, "position window time", "u16 rw", 50),
    (0x606B, 0, "velocity demand", "i32 ro", 0),
    (0x606C, 0, "velocity", "i32 ro", 0),
    (0x606D, 0, "velocity window", "u16 rw vel", 200),
    (0x606E, 0, "velocity window time", "u16 rw", 200),
    (0x606F, 0, "velocity threshold", "u16 rw vel inert", 100),
    (0x6070, 0, "velocity threshold time", "u16 rw inert", 200),
    (0x6073, 0, "max current", "u16 rw", 1000),
    (0x6075, 0, "rated current", "u32 ro", 12000),
    (0x6078, 0, "current", "i16 ro", 0),
    (0x607A, 0, "target position", "i32 cmd pos", 0),
    (0x607C, 0, "home offset", "i32 rw pos", 0),
    (0x607D, 1, "min position limit", "i32 rw pos", 0),
    (0x607D, 2, "max position limit", "i32 rw pos", 0),
    (0x607E, 0, "polarity", "u8 rw", 0),
    (0x607F, 0, "max profile velocity", "u32 rw vel", 4000),
    (0x6080, 0, "max motor speed", "u32 rw", 4000),
    (0x6081, 0, "profile velocity", "u32 rw vel", 1000),
    (0x6083, 0, "profile acceleration", "u32 rw", 1000),
    (0x6084, 0, "profile deceleration", "u32 rw", 500),
    (0x6085, 0, "quick stop deceleration", "u32 rw", 2000),
    (0x608F, 1, "encoder increments", "u32 rw", 65536),
    (0x608F, 2, "encoder motor revolutions", "u32 rw", 1),
    (0x6091, 1, "gear motor revolutions", "u32 rw", 1),
    (0x6091, 2, "gear shaft revolutions", "u32 rw", 1),
    (0x6092, 1, "feed", "u32 rw", 65536),
    (0x6092, 2, "feed shaft revolutions", "u32 rw", 1),
    (0x6098, 0, "homing method", "i8 rw", 0),
    (0x6099, 1, "homing speed", "u32 rw vel", 100),
    (0x6099, 2, "homing return speed", "u32 rw vel", 100),
    (0x609A, 0, "homing acceleration", "u32 rw", 300),
    (0x60B8, 0, "home switch input", "u16 rw", 0),
    (0x60C5, 0, "max acceleration", "u32 rw", 20000),
    (0x60C6, 0, "max deceleration", "u32 rw", 10000),
    (0x60F2, 0, "positioning options", "u16 rw", 0),
    (0x60FC, 0, "position demand in increments", "i32 ro", 0),
    (0x60FD, 0, "digital inputs", "u32 ro", 0),
    (0x60FE, 1, "digital outputs", "u32 cmd", 0),
    (0x60FE, 2, "output mask", "u32 rw inert", 0),
    (0x60FE, 3, "input/output selector", "u32 rw inert", 0),
    (0x60FF, 0, "target velocity", "i32 cmd vel", 0),
    (0x6402, 0, "motor type", "u16 ro inert", 0),
    (0x6403, 0, "motor catalogue number", "str ro inert", ""),
    (0x6404, 0, "motor manufacturer", "str ro inert", ""),
    (0x6405, 0, "motor catalogue address", "str ro inert", ""),
    (0x6406, 0, "motor calibration date", "u32 ro inert", 0),
    (0x6407, 0, "motor service period", "u32 ro inert", 0),
    (0x6503, 0, "drive catalogue number", "str ro inert", ""),
    (0x67FF, 0, "single device type", "u32 ro inert", 0),
]


def _inert(index: int, role: str, entries: dict[int, str]) -> Iterator[Row]:
    """Rows that we only list, each given as "type name"."""
    for sub, entry in entries.items():
        kind, name = entry.split(" ", 1)
        yield index, sub, name, f"{kind} {role} inert", 0


def _pdo_rows(first_receive_pdo: int) -> Iterator[Row]:
    received = (None, 0x60600008, 0x607A0020, 0x60FF0020)
    sent = (None, 0x60610008, 0x60640020, 0x606C0020)
    for n in range(4):
        for base, kind, cob_id, entries in (
            (0x1400, "receive", 0x200, (0x60400010, received[n])),
            (0x1800, "transmit", 0x180, (0x60410010, sent[n])),
        ):
            name = f"{kind} PDO {n + 1}"
            for sub, entry in enumerate(filter(None, entries), start=1):
                yield base + 0x200 + n, sub, f"{name} mapping {sub}", "u32 ro", entry
            if kind == "transmit":
                yield base + n, 5, f"{name} event timer", "u16 own inert", 0
            elif n < first_receive_pdo:
                continue
            yield base + n, 1, f"{name} COB-ID", "u32 own inert", cob_id + 0x100 * n + NODE_ID
            yield base + n, 2, f"{name} transmission type", "u8 own inert", 0xFF
            yield base + n, 3, f"{name} inhibit time", "u16 own inert", 0


_NETWORK: list[Row] = [
    (index, n, f"{name} {n}", "u8 ro inert" if n == 1 else "u8 own inert", 0)
    for index, name in ((0x5007, "IP address"), (0x5008, "subnet mask"))
    for n in range(1, 5)
]
_GATEWAY_CONTROLLER: list[Row] = [
    (0x3401, 0x0B, "motor power", "i16 ro inert", 0),
    *_inert(
        0x3401,
        "own",
        {
            0x07: "u16 hardware enable test delay",
            0x08: "u16 light barrier test delay",
            0x09: "u8 light barrier test off",
            0x0C: "u8 target temperature",
            0x0D: "u16 max heating power",
            0x0E: "u16 power loop gain",
            0x0F: "u16 power loop integral gain",
            0x10: "u16 temperature loop gain",
            0x11: "u16 temperature loop integral gain",
            0x12: "u8 temperature loop upper threshold",
            0x13: "u8 temperature loop lower threshold",
            0x14: "u8 power loop on",
        },
    ),
]
_SERVO_CONTROLLER: list[Row] = [
    (0x60F4, 0, "following error", "i32 ro", 0),
    *_inert(
        0x3401,
        "own",
        {
            0x07: "u16 encoder and I2t configuration",
            0x08: "u16 position gain",
            0x09: "u16 position integral gain",
            0x0B: "u16 current gain",
            0x0C: "u16 current integral gain",
            0x0D: "u16 pole pairs",
            0x0E: "u16 encoder increments",
            0x0F: "u32 current sensor 0 calibration",
            0x10: "u32 current sensor 1 calibration",
            0x11: "u16 reserved",
            **dict.fromkeys((0x12, 0x13, 0x14), "u8 reserved"),
            0x22: "i32 encoder home offset",
            0x23: "i32 phase offset",
        },
    ),
]
_MC349: list[Row] = [
    *((0x3400, n, f"direct motor access {n}", "u16 cmd inert", 0) for n in range(1, 129)),
    (0x3401, 0x01, "block counter limit", "u16 rw inert", 100),
    (0x3401, 0x02, "block detection velocity", "u16 rw inert", 10),
    (0x3401, 0x03, "controller position window", "u32 rw tuning", 1),
    (0x3401, 0x06, "close direction", "i8 rw inert", -1),
    (0x3401, 0x15, "acceleration torque", "u16 rw", 1000),
    (0x3401, 0x16, "deceleration torque", "u16 rw", 1000),
    (0x3401, 0x17, "external torque window", "u32 rw inert", 20000),
    (0x3401, 0x18, "stall torque", "u16 rw", 1000),
    (0x3401, 0x1B, "position loop gain", "u16 rw inert", 200),
    (0x3401, 0x1C, "external encoder resolution", "u32 own inert", 0),
    (0x3401, 0x1D, "internal encoder increments", "i32 ro inert", 0),
    (0x6059, 2, "stroke position", "i32 rw inert", -200_000),
    (0x6059, 3, "stroke velocity", "i32 rw inert", 100),
]
_STEPPER_CHIP_REGISTERS = (
    "CHOPCONF IHOLD_IRUN TPOWERDOWN G_CONF A1 V1 AMAX VMAX DMAX D1 VSTOP RAMPMODE XTARGET XACTUAL "
    "DRV_STAT PWMCONF ENC_STATUS IRUN"
)
_MCN23: list[Row] = [
    (0x300A, 0, "motor software version", "str ro inert", ""),
    (0x3401, 0x18, "stall torque", "u16 rw", 100),
    *_inert(0x2000, "cmd", {1: "u32 generate reset", 3: "u8 test mode"}),
    *_inert(0x2000, "ro", {2: "u32 cause of reset"}),
    *_inert(
        0x3401,
        "rw",
        {
            0x1C: "u16 brake engage delay",
            0x1D: "u16 brake release delay",
            0x1E: "u16 brake open voltage",
            0x1F: "u16 brake hold voltage",
            0x20: "u16 brake position window",
        },
    ),
    *_inert(0x3401, "ro", {0x22: "u32 home offset compensation", 0x23: "u32 NTC temperature"}),
    *_inert(0x5000, "cmd", {0: "u32 stepper control", 2: "i32 go to", 4: "i32 following error"}),
    *_inert(0x5000, "ro", {1: "u8 stepper state", 3: "i32 encoder position", 5: "i32 velocity"}),
    *_inert(0x5001, "cmd", {1: "u8 stepper register address", 2: "u32 stepper register value"}),
    *(
        (
            0x5002,
            sub,
            f"stepper {name}",
            f"{'i32' if name[0] == 'X' else 'u32'} {'ro' if name == 'DRV_STAT' else 'cmd'} inert",
            0,
        )
        for sub, name in enumerate(_STEPPER_CHIP_REGISTERS.split(), start=1)
    ),
]
_LINEAR: list[Row] = [
    (0x3401, 0x04, "position stiffness", "u16 rw inert", 0),
    # 3300h to 3305h exist on linear drives, but only these subindexes are documented.
    *_inert(0x3300, "own", {4: "u16 imbalance amplitude", 5: "i16 imbalance angle"}),
    (0x3300, 0x07, "motor weight", "i16 own inert", 0),
    (0x3301, 0x01, "control mode", "u16 rw inert", 1),
    (0x3301, 0x04, "payload mass", "u16 rw tuning", 0),
    *_inert(
        0x3301,
        "rw",
        {
            0x06: "i16 position gain",
            0x07: "i16 velocity gain",
            0x08: "i16 error gain",
            0x0E: "i16 deceleration tuning",
            0x0F: "i16 weight compensation",
        },
    ),
    *((index, 0, "highest subindex", "u8 ro inert", 0) for index in range(0x3302, 0x3306)),
    (0x6067, 0, "position window", "u32 rw pos", 50),
    (0x6068, 0, "position window time", "u16 rw", 10),
    (0x607D, 2, "max position limit", "i32 rw pos", 46000),
    (0x607F, 0, "max profile velocity", "u32 rw vel", 5_000_000),
    (0x6080, 0, "max motor speed", "u32 rw inert", 4000),
    (0x6081, 0, "profile velocity", "u32 rw vel", 100_000),
    (0x6084, 0, "profile deceleration", "u32 rw", 1000),
    (0x6085, 0, "quick stop deceleration", "u32 rw", 20000),
    (0x6099, 1, "homing speed", "u32 rw vel", 10_000),
    (0x6099, 2, "homing return speed", "u32 rw vel", 10_000),
    (0x60C5, 0, "max acceleration", "u32 rw", 200_000),
    (0x60C6, 0, "max deceleration", "u32 rw", 200_000),
]
_RABBIT: list[Row] = [(0x60A4, 0, "profile jerk", "u32 rw", 50_000)]
_LONG_TRACK: list[Row] = [(0x607D, 2, "max position limit", "i32 rw pos", 100_000)]

_SHORT_RABBIT = [*_SERVO_CONTROLLER, *_LINEAR, *_RABBIT]
_BY_MODEL: dict[str, tuple[str, int, list[Row]]] = {
    # Device name, product code, and the rows beyond the common ones.
    "mc349": ("MC349_ETH_AE", 50, [*_NETWORK, *_GATEWAY_CONTROLLER, *_MC349]),
    "mcn23": ("MCN23_ETH", 52, [*_GATEWAY_CONTROLLER, *_MCN23]),
    "mc6xx": ("MC6xx_ETH", 54, [*_NETWORK, *_SERVO_CONTROLLER]),
    "pushtrack": ("PUSHTRACK_ETH", 53, [*_SERVO_CONTROLLER, *_LINEAR]),
    "shorttrack": ("MCSHORT_ETH", 53, _SHORT_RABBIT),
    "flattrack": ("MCFLAT_ETH", 53, [*_SHORT_RABBIT, *_LONG_TRACK]),
    "flattrack-ethercat": ("MCFLAT_ETHERCAT", 53, [*_SHORT_RABBIT, *_LONG_TRACK]),
}


def product_code(model: Model) -> int:
    """1018h.02h. Assumption A25: it is the product ID in the model's device description."""
    return _BY_MODEL[model.name][1]


def rows(model: Model) -> list[Row]:
    device_name, _, own_rows = _BY_MODEL[model.name]
    mode_bits = sum(1 << mode - 1 for mode in model.modes if mode is not Mode.NONE)
    return [
        *_COMMON,
        *_pdo_rows(first_receive_pdo=1 if model.name == "mc349" else 0),
        (0x1008, 0, "device name", "str ro", device_name),
        (0x1018, 2, "product code", "u32 ro", product_code(model)),
        (0x6502, 0, "supported modes", "u32 ro", mode_bits),
        *own_rows,
    ]
