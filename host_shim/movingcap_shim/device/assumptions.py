"""What the simulator and the tools take for granted, since no document settles it.

The code marks each place that rests on one with its number, as in "Assumption A5". The manual's
fidelity page and its checklist for the owner of a drive are made from these rows. A number is never
given out again. Where the opposite is plausible and matters, the row is in `quirks.py` instead.
"""

from enum import Enum
from typing import NamedTuple


class Topic(Enum):
    """The values are the manual's headings."""

    MOTION = "Objects and motion"
    PINS = "Inputs and outputs"
    SCRIPTS = "Scripts"
    TOOLS = "What our tools expect of a real drive"
    PORTS = "The virtual drive's ports"
    PRESSING = "Pressing"


class Check(NamedTuple):
    """A way to confirm an assumption by hand."""

    do: str
    expect: str
    moves: bool = False
    also: tuple[int, ...] = ()
    """The numbers of the others that it confirms."""


class Assumption(NamedTuple):
    number: int
    topic: Topic
    text: str
    checks: tuple[Check, ...]


def _row(number: int, topic: Topic, text: str, *checks: Check) -> Assumption:
    return Assumption(number, topic, text, checks)


ASSUMPTIONS = (
    _row(
        1,
        Topic.MOTION,
        "A bad object, a read-only one or a value out of range is refused, with CANopen's abort "
        "code as the error number. RefGo ends such an answer with `,ERROR`, ignores upper and "
        "lower case, and takes no space after a comma. A negative number in an unsigned 32-bit "
        "object wraps.",
        Check(
            "`OR2345,0` `OW6064,0,1` `OW340B,1,256` `tp`",
            "Three answers that end in `,ERROR`, then a position",
        ),
    ),
    _row(
        2,
        Topic.MOTION,
        "Defaults are those of one real MC349 and one real linear drive. `shorttrack` and "
        "`pushtrack` have soft limits 0 to 46000, and `flattrack` 0 to 100000. The rest is "
        "plausible.",
        Check(
            "`movingcap params save` after a factory reset; `params diff` of that file against "
            "`sim`",
            "Differences only in tuning values",
        ),
    ),
    _row(
        3,
        Topic.MOTION,
        "A new gear or feed does not rescale the slots of the I/O functions.",
        Check("`OW6092,1,65536` `OW3511,8,1000` `OW6092,1,360` `OR3511,8`", "1000"),
    ),
    _row(
        4,
        Topic.MOTION,
        "`GoPosAbs`, `GoPosRel` and `GoHome` leave a quick stop, as their controlword says so. "
        "`CM` and `ContinueMotion` continue only after a stop or halt, and not `RR`. The time of "
        "`JP500` runs on through a stop. `SP` does not turn a negative jog round. A change of "
        "mode, a fault or a loss of power ends the count from a missed target.",
        Check(
            "`G100000` `SM` `CM`; then `G0` `PQ` `CM`",
            "The first move goes on, the second does not",
            moves=True,
        ),
        Check(
            "`G1000000`, `movingcap stop`, `TS`, `GW0`",
            "1, and the axis stays",
            moves=True,
            also=(28,),
        ),
    ),
    _row(
        5,
        Topic.MOTION,
        "Target reached needs the ramp to be over, as well as the window and its time. It is set "
        "while the axis is enabled and at rest, and clears at once on a new command "
        "(`--stale-ready` delays that).",
        Check(
            "A script that prints `ChkReady()` right after `GoPosRel`",
            "0. If it is 1, time how long, and test with `--stale-ready`",
            moves=True,
        ),
    ),
    _row(
        6,
        Topic.MOTION,
        "Speeds and ramps above 607Fh, 6080h, 60C5h and 60C6h are cut down. With a speed or ramp "
        "of 0, the move is ignored. A new value counts from the next set-point. 16 set-points can "
        "queue.",
        Check("`OW607F,0,100` `SP200` `JP` `OR606C,0` `SM`", "About 100", moves=True),
    ),
    _row(
        7,
        Topic.MOTION,
        "A target beyond the soft limits is moved onto them, and sets statusword bit 11. Velocity "
        "mode ignores the limits.",
        Check("`REF35` `OW607D,2,100` `G200`, then `TP` `OR6041,0,h`", "100 and C27h", moves=True),
    ),
    _row(
        8,
        Topic.MOTION,
        "On a rotary axis a relative move is travelled as written, whole turns too. If its "
        "direction is forbidden, the axis goes the other way to the same spot.",
        Check(
            "`OW607D,2,360` `OW60F2,0,128` `GW360`, then `GW-90`",
            "A whole turn, then three quarters forwards",
            moves=True,
        ),
    ),
    _row(
        9,
        Topic.MOTION,
        "Velocity mode slows down on 6084h, and reverses on 6085h. Halt and a change of mode "
        "brake on 6084h. After a halt a velocity resumes, and a move does not.",
        Check(
            "`JP` `OW6040,0,271`, wait, `OW6040,0,15`, `SM`",
            "It brakes, and runs again",
            moves=True,
        ),
    ),
    _row(
        10,
        Topic.MOTION,
        "Homing sets statusword bit 12 when done, and 13 on error. Clearing controlword bit 4 "
        "aborts it. Block homing presses for 50 ms. Method 19 takes the edge at which the switch "
        "releases.",
        Check("`REF35` `OR6041,0,h`", "1427h", moves=True),
    ),
    _row(
        11,
        Topic.MOTION,
        "A blocked axis raises 7121h after 20 ms. A fault switches the power off at once. Without "
        "power the axis stops at once.",
        Check("`OW6073,0,100`, then a slow move against a stop; `OR603F,0,h`", "7121h", moves=True),
    ),
    _row(
        12,
        Topic.MOTION,
        "A power cycle keeps position and zero point, as with an absolute encoder. A factory "
        "reset acts at once. It switches the drive off, as does writing the payload.",
        Check("`TP`, a power cycle, `TP`", "The same position"),
        Check(
            "On a linear drive with no load that can fall, `PWC`, write 3301h.04h with its own "
            "value, `TS`",
            "0",
        ),
    ),
    _row(
        13,
        Topic.MOTION,
        "Polarity (607Eh) has only bit 7, which mirrors positions and velocities. The fault "
        "`abort_connection` has the code 8100h.",
        Check("`TP` `OW607E,0,128` `TP`", "The sign flips"),
    ),
    _row(
        14,
        Topic.MOTION,
        "RABBIT raises the jerk until the move reaches its acceleration, and stops on a plain "
        "ramp.",
        Check(
            "On a RABBIT drive `AC1000` `ACV1` `SP100000`, and a move of 40000",
            "It takes 0.6 s",
            moves=True,
        ),
    ),
    _row(
        15,
        Topic.MOTION,
        "On EtherCAT, 60FDh is among the inputs and 60FEh among the outputs; the application note "
        "prints them the other way round. A cyclic step faster than 607Fh raises 7121h.",
        Check("Read the PDO mapping with an EtherCAT master", "60FDh in the drive's transmit PDO"),
    ),
    _row(
        16,
        Topic.PINS,
        "A pin that a model lacks still has its bit, and virtual inputs reach it. An input that "
        "is high at power-on makes no edge.",
        Check("`OW3510,1,16777216` `TI9`", "1"),
    ),
    _row(
        17,
        Topic.PINS,
        "In an input function, a speed, ramp or current of 0 keeps the present value. Quick stop "
        "and `SM` drop pending timed moves. Losing the software enable switches the drive off "
        "without a fault.",
        Check(
            "`OW3511,1,1536` `OW3511,8,100` `OW3510,2,262`",
            "A move at the present speed",
            moves=True,
        ),
    ),
    _row(
        18,
        Topic.PINS,
        "One bit of a monitor's mask is enough. Limit monitoring ignores the direction of travel. "
        "An input that never started a move has no position to report. An output function "
        "overrules `SetOut`.",
        Check("`PQ` `OW3611,2,72` `OW3611,1,1` `CO1` `OR60FE,1`", "65536"),
    ),
    _row(
        19,
        Topic.SCRIPTS,
        "A call to the drive takes 50 \N{MICRO SIGN}s and a loop pass 25 \N{MICRO SIGN}s, "
        "which matches the vendor's 125 \N{MICRO SIGN}s "
        "for a pass with two calls. A builtin gets through 256 items in the time of a pass. "
        "Other statements take no time.",
        Check("Time 1000 passes of a loop with two `ChkIn(1)` by `ticks_us`", "About 125 ms"),
    ),
    _row(
        20,
        Topic.SCRIPTS,
        "Ticks wrap at 2^29, as in the published port; the vendor's stubs suggest twice that. The "
        "first `sys.cycle_time_ms` starts the cycle, and an overrun starts it afresh. A big "
        "integer as a tick value warns, and gives a meaningless result. A native `q` in `struct` "
        "aligns to 8 bytes. Of the version in `platver` and 100Ah, only the third number is "
        "meant. `extended` reports release 12.",
        Check("`print(time.ticks_add(0, -1))`", "536870911"),
    ),
    _row(
        21,
        Topic.SCRIPTS,
        '`refgo.open("refgo", 0)` acts as mode 1. While a script taps the port, the prompt for an '
        "unknown command is the script's to send.",
        Check("A script with `refgo.open(2)` that only sleeps; send `XY`", "No prompt"),
    ),
    _row(
        22,
        Topic.SCRIPTS,
        "`mcnet` starts with lines of bytes that end in a line feed. A timeout of 0 does not "
        "wait. Without data, a read gives None, also after the peer has gone.",
        Check(
            'A script that prints `readline()` of a new `McNet("SERVER:5000")` in a loop',
            "None at once; a line after a line feed",
        ),
    ),
    _row(
        23,
        Topic.SCRIPTS,
        "3500h.02h reads 1 while the script runs, and writing 0 or 1 stops or starts it. A "
        "stopped script runs no `finally` block.",
        Check("`OR3500,2` with and without a running script", "1 and 0"),
    ),
    _row(
        24,
        Topic.SCRIPTS,
        "Any line that begins with `#private` is the marker. `mclib` and `stress` take a stale "
        "`ChkReady()` to last under 10 ms. `mclib` expects 6040h and 607Ah to read back as "
        "written, 60F2h to be taken within 10 ms, and the bits of A7 and A10.",
        Check(
            "Upload a script with a line `#private parts`; open the drive's script viewer",
            "The rest is hidden",
        ),
        Check(
            "A script with `mclib`'s `home()`, `move_to(1000)` and `move_by(1000)`",
            "No `MotionError`",
            moves=True,
        ),
    ),
    _row(
        25,
        Topic.TOOLS,
        "3500h.05h and .06h describe the script within 2 s of its upload. 1018h.02h is the "
        "product ID of the model's device description: 50 for the 349, 52 for the N23, 54 for the "
        "6xx, and 53 for all linear drives, pushTRACK included.",
        Check("`movingcap upload`, then `movingcap status`", '"verified", and your model'),
    ),
    _row(
        26,
        Topic.TOOLS,
        "The console answers each client that sends a CR, and begins its backlog within 2.5 s, "
        "with no pause of 0.3 s in it. It announces each start, and lags RefGo by at most 50 ms. "
        "3500h.02h reads 0 within 0.5 s of a fatal traceback.",
        Check(
            "`logs` in two terminals, then `upload --start` of a script that raises",
            "Both show the backlog; the upload fails with the traceback",
            also=(30,),
        ),
    ),
    _row(
        27,
        Topic.TOOLS,
        "RefGo takes a 32-bit value with its top bit set as a negative number.",
        Check("`OW340F,1,-1` `OR340F,1,h`", "FFFFFFFFh"),
    ),
    _row(
        28,
        Topic.TOOLS,
        "The drive follows a controlword within 0.3 s, and shows a new move within 50 ms. In a "
        "quick stop, it holds the axis through a change of mode.",
        Check(
            "`movingcap run examples/blink_and_move.py --drive HOST` on a free rotary axis",
            "The same targets and about the same times as without `--drive`",
            moves=True,
        ),
    ),
    _row(
        29,
        Topic.PORTS,
        "An upload ends the running script. A form without the field, and any other `codeAct`, "
        "get status 400.",
        Check("Upload through the web page while a script runs; `OR3500,2`", "0"),
    ),
    _row(
        30,
        Topic.PORTS,
        "The console sends its backlog for every CR, to several listeners, and keeps them over a "
        "power cycle. The backlog holds 32 KB.",
    ),
    _row(
        31,
        Topic.PORTS,
        "SLCAN is open from the start, takes any bit rate, and confirms each frame with a CR. "
        "Clients do not hear each other. NMT reset node is a power cycle that connections "
        "survive. PDOs work as on a bus. It answers as a common adapter does, and an SDO request "
        "may leave out the bytes that it does not use.",
        Check(
            "Send `t63284000100000000000` and a CR to TCP port 15001, with no `O` before",
            "An SDO answer",
        ),
    ),
    _row(
        32,
        Topic.PORTS,
        "An `mcnet` server lets a second client wait until the first has gone, and also one that "
        "comes while the script reopens it. `UDP:ip:port` also receives on that port, unless it "
        "is taken or the peer has the same address.",
        Check(
            'Connect two clients to a script\'s `McNet("SERVER:5000")`',
            "The second is served once the first has gone",
        ),
    ),
    _row(
        33,
        Topic.PRESSING,
        "Against a workpiece the axis keeps to its trajectory until 6078h reaches 6073h, or on "
        "the MC349 the stall torque if that is lower. There it is blocked, as in A11. Friction "
        "takes its share of the current. A higher limit lets the move go on, and a lower one lets "
        "the workpiece push the axis back at once.",
        Check(
            "`OW3401,1A,15` `OW6073,0,100`, then a slow move into a spring; `OR6078,0` `TP`; the "
            "same after `OW6073,0,200`, and after 100 again",
            "About 100, 200 and 100. The spring is compressed further, and then less",
            moves=True,
        ),
    ),
    _row(
        34,
        Topic.PRESSING,
        "A stop or a new set-point starts from where a blocked axis stands, and not from the "
        "demand that has run ahead.",
        Check(
            "After the steps of A33, `SM`, then `OW6073,0,200` `TP`",
            "The position stays",
            moves=True,
        ),
    ),
    _row(
        35,
        Topic.PRESSING,
        "An axis that is stalled by its current limit shows over 95% of that limit in 6078h, and "
        "under 1/16 of its speed in 606Ch.",
        Check(
            "After the steps of A33, `OR6078,0` `OR606C,0`, several times",
            "95 or more, and about 0",
            moves=True,
        ),
    ),
    _row(
        36,
        Topic.SCRIPTS,
        "`gc.mem_alloc()` is 16,384, `gc.mem_free()` 49,152 and `micropython.stack_use()` 512, "
        "whatever the script does. A drive can compile twice as many tokens as the vendor's older "
        "scripts have. "
        "It survives an upload of up to 20,321 bytes, and of one that is too long it keeps what "
        "fits.",
        Check("`print(gc.mem_alloc(), gc.mem_free())`", "Together about 65,536"),
    ),
    _row(
        37,
        Topic.PINS,
        "A contact has stopped bouncing after 20 ms.",
        Check(
            "A script that prints `ticks_ms()` at each change of `ChkIn(1)`; press a button there",
            "The changes of one press lie within 20 ms",
        ),
    ),
    _row(
        38,
        Topic.TOOLS,
        "The linear drives differ in their name (1008h), and 6502h lists just the modes that the "
        "manual gives each. One has the jerk 60A4h only if it has the RABBIT controller.",
        Check("On a linear drive, `movingcap probe --profile FILE`", "Your model, or `unknown`"),
    ),
)
