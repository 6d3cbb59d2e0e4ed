"""What we do not know about a drive, as switches.

A quirk is an assumption whose opposite is plausible and matters. The simulator takes the `assumed`
reading unless the quirk is named, and then the `otherwise` one. Our own tools must work under both.
The manual's table of quirks is made from these rows.
"""

from collections.abc import Iterable
from typing import NamedTuple

from movingcap_shim.errors import choose


class Quirk(NamedTuple):
    name: str
    assumed: str
    otherwise: str
    evidence: str
    experiment: str
    """What settles it on a drive, by hand. `movingcap probe --profile` does the like."""
    powers_axis: bool = False
    """The experiment switches the motor on, so the probe needs `--motion` for it."""


Quirks = frozenset[Quirk]
"""Those that hold for one drive."""

NO_QUIRKS: Quirks = frozenset()

HTTP_REDIRECT = Quirk(
    "http_redirect",
    assumed="The Code page answers an upload, a start and a stop with status 200.",
    otherwise="It answers with a redirect to itself.",
    evidence="The vendor's uploader follows redirects, and only then expects 200.",
    experiment="`curl -i 'http://HOST/program.html?codeAct=4'`: status 200, or 3xx.",
)
NO_MOVING_BIT = Quirk(
    "no_moving_bit",
    assumed="Statusword bit 8 and `ChkMoving()` show motion.",
    otherwise="They stay 0. `TPSR` and `TS` still show it.",
    evidence="The manual (6.2) has the bit from firmware of December 2024 on.",
    experiment="`JP` `OR6041,0,h` `SM`, which moves the axis: 127h or 527h, or else 27h or 427h.",
    powers_axis=True,
)
DOUBLE_PROMPT = Quirk(
    "double_prompt",
    assumed="A RefGo answer ends in one `>`.",
    otherwise="It ends in `>>`.",
    evidence="A script that listens on the port can add a prompt, and one vendor example does.",
    experiment="Send `TP` from a terminal program while your script runs, and count the prompts.",
)
LATE_BACKLOG = Quirk(
    "late_backlog",
    assumed="The console sends its backlog as soon as a client registers.",
    otherwise="The backlog, and all after it, begins 1.5 s later.",
    evidence="The manual shows the order, backlog first, and gives no time.",
    experiment="`movingcap logs`: the first lines come at once, or after a pause.",
)
HIDDEN_DISCONNECT = Quirk(
    "hidden_disconnect",
    assumed="`is_connected()` of a server turns false when its client has gone.",
    otherwise="It stays true, and no other client is served, until the script reopens the socket.",
    evidence="The vendor's servers rely on a silence timeout, also after FIN and RST.",
    experiment="Print `is_connected()` in a loop; connect a client, then close it.",
)
RELATIVE_FROM_POSITION = Quirk(
    "relative_from_position",
    assumed="After a stop in mid-move, `GoPosRel` and `GW` count from the target that was missed.",
    otherwise="They count from where the axis stands.",
    evidence="The manual (4.2.1) gives the first reading for back-and-forth motion only.",
    experiment="`REF35` `G1000000` `SM` `GW0`, which moves the axis: it goes on, or it stays.",
    powers_axis=True,
)
COMMANDS_ENABLE = Quirk(
    "commands_enable",
    assumed="`GoPosAbs`, `GoPosRel`, `GoVel` and `GoHome` need `EnableDrive()` first.",
    otherwise="They enable the drive themselves, unless it has a fault.",
    evidence="RefGo's motion commands do, and one vendor example homes with no `EnableDrive()`.",
    experiment="After `PQ`, a script that calls `GoPosRel(0)` and prints `ReadStatusword()`: "
    "64, or more.",
    powers_axis=True,
)
ROUNDED_SPEEDS = Quirk(
    "rounded_speeds",
    assumed="A speed reads back as it was written.",
    otherwise="A rotary drive rounds it to whole motor rpm.",
    evidence="A vendor test allows 6081h to be off by 5 at a feed of 360.",
    experiment="`OW6092,1,360` `OW6081,0,100` `OR6081,0`: 100, or a multiple of 6.",
)
NO_RESCALING = Quirk(
    "no_rescaling",
    assumed="After a new gear or feed, windows, limits and speeds keep their physical meaning.",
    otherwise="They keep their numbers, which then mean something else.",
    evidence="One drive with a feed of 360 reads 6081h = 6000, which is the default 1000 rpm.",
    experiment="`OW6092,1,65536` `OW6081,0,1000` `OW6092,1,360` `OR6081,0`: 6000, or 1000.",
)
CRLF_APPENDED = Quirk(
    "crlf_appended",
    assumed="The drive keeps an upload byte for byte.",
    otherwise="It adds a CR and a line feed.",
    evidence="The script of an empty drive ends in both.",
    experiment="`movingcap upload`: the length that it verifies is the file's, or 2 more.",
)
AUTOSTART_READ_ONLY = Quirk(
    "autostart_read_only",
    assumed="RefGo can write autostart (3500h.04h).",
    otherwise="Only the Code page can.",
    evidence="A drive's snapshot lists the object. No published tool writes it.",
    experiment="`OR3500,4`, write the other value with `OW3500,4`, and read again.",
)
ONE_REFGO_CLIENT = Quirk(
    "one_refgo_client",
    assumed="RefGo serves several clients at once.",
    otherwise="It hangs up on a second one.",
    evidence="An `mcnet` server has one client at a time. Nothing is published for RefGo.",
    experiment="`movingcap status` while `movingcap refgo` is open in another terminal.",
)
NO_REFGO_STRINGS = Quirk(
    "no_refgo_strings",
    assumed="`OR` reads the texts 1008h, 1009h and 100Ah, and puts them where a number would be.",
    otherwise="It refuses them.",
    evidence="Kickdrive reads texts by SDO. No capture shows RefGo being asked for one.",
    experiment="`OR100A,0`: a version such as v50.01.10.00, or a refusal.",
)
QUICK_STOP_NOT_LATCHED = Quirk(
    "quick_stop_not_latched",
    assumed="A quick stop keeps the option (605Ah) with which it began.",
    otherwise="Writing an option that does not hold the axis switches a quick-stopped drive off.",
    evidence="The manual (5.3) describes each option, and not a change during the stop.",
    experiment="With no load on the axis, `PWC` `SM` `OW605A,0,0` `TS`: 1, or 0.",
    powers_axis=True,
)

QUIRKS = {
    quirk.name: quirk
    for quirk in (
        HTTP_REDIRECT,
        NO_MOVING_BIT,
        DOUBLE_PROMPT,
        LATE_BACKLOG,
        HIDDEN_DISCONNECT,
        RELATIVE_FROM_POSITION,
        COMMANDS_ENABLE,
        ROUNDED_SPEEDS,
        NO_RESCALING,
        CRLF_APPENDED,
        AUTOSTART_READ_ONLY,
        ONE_REFGO_CLIENT,
        NO_REFGO_STRINGS,
        QUICK_STOP_NOT_LATCHED,
    )
}


def choose_quirks(names: Iterable[object]) -> Quirks:
    """Raises InputError for a name that is not known."""
    return frozenset(choose("quirk", str(name).replace("-", "_"), QUIRKS) for name in names)
