"""What the drive's own functions take and return.

A line reads `names: parameters keywords -> result`. Parameters after `[` are optional, and `*`
takes any number more. A method's first parameter is its receiver.

    a  anything                     t  str or bytes
    i  an integer of 32 bits        m  the receiver's type
    n  an integer of any size       M  the receiver's type, or None
    s  a small integer, unchecked   e  an iterable
"""

from typing import NamedTuple

_TABLE = """
__import__: t* -> ?
abs: n -> int
all any: e -> bool
bin hex oct: n -> str
bool: [a -> bool
bytes: [aaa -> bytes
callable: a -> bool
chr: n -> str
classmethod staticmethod iter next reversed: a -> ?
dict: [a ** -> ?
dir: [a -> ?
divmod: nn -> ?
enumerate: e[i ** -> ?
eval exec: t[aa -> ?
filter: ae -> ?
getattr: at[a -> ?
globals locals object: -> ?
hasattr: at -> bool
hash id len: a -> int
int: [ai -> int
isinstance issubclass: aa -> bool
list tuple: [e -> ?
map: ae* -> ?
max min: a* key default -> ?
open: * ** -> None
ord: t -> int
pow: nn[a -> int
print: * sep end -> None
range: i[ii -> range
repr: a -> str
round: n[a -> int
setattr: ata -> None
slice: * -> ?
sorted: e key reverse -> ?
str: [aaa -> str
sum: e[a -> ?
super: [aa -> ?
type: a[aa -> ?
zip: * -> ?

text.count text.find text.index text.rfind text.rindex: am[aa -> int
text.startswith text.endswith: at[a -> bool
text.format: a* ** -> same
text.isalpha text.isdigit text.islower text.isspace text.isupper: a -> bool
text.join: ae -> same
text.lower text.upper: a -> same
text.strip text.lstrip text.rstrip: a[m -> same
text.replace: amm[i -> same
text.split text.rsplit: a[Mi -> pieces
text.splitlines: a[a keepends -> pieces
text.partition text.rpartition: am -> parts
str.encode: * ** -> bytes
str.decode: * ** -> str
int.from_bytes: ta[a -> int
int.to_bytes: aia[a -> bytes
list.append list.remove: aa -> None
list.clear list.reverse dict.clear: a -> None
list.copy dict.copy dict.items dict.keys dict.values dict.popitem: a -> ?
list.count tuple.count: aa -> int
list.extend: ae -> None
list.index tuple.index: aa[aa -> int
list.insert: aaa -> None
list.pop: a[n -> ?
list.sort: a key reverse -> None
dict.fromkeys: e[a -> ?
dict.get dict.pop dict.setdefault: aa[a -> ?
dict.update: a[a ** -> None

mcdrive.WriteObject: ssi -> int
mcdrive.ReadObject: ss -> int
mcdrive.WriteControl mcdrive.SetTorque mcdrive.SetOpMode mcdrive.SetOut mcdrive.ClearOut: s -> None
mcdrive.ReadStatusword mcdrive.EnableDrive mcdrive.GetOpMode mcdrive.GetActualPos: -> int
mcdrive.ChkReady mcdrive.ChkEnabled mcdrive.ChkMoving mcdrive.ChkError: -> int
mcdrive.PowerQuit mcdrive.StopMotion mcdrive.ContinueMotion: -> None
mcdrive.StorePermanent mcdrive.ResetToFactory: -> None
mcdrive.GoPosAbs mcdrive.GoPosRel mcdrive.GoVel mcdrive.SetTargetPos: i -> None
mcdrive.SetPosVel mcdrive.SetAcc mcdrive.SetDec: i -> None
mcdrive.GoHome: iiii -> None
mcdrive.ChkIn mcdrive.ChkMfrStatus: s -> int
mcdrive.SendEmcyMsg: i[ii -> None
refgo.cmd: t -> ?
refgo.open: i -> int
refgo.read: -> str|None
refgo.write: t -> int
refgo.close: a -> None
mcnet.McNet: t -> McNet
McNet.open: at -> bool
McNet.close McNet.reset_input_buffer: a -> None
McNet.is_open McNet.is_connected: a -> bool
McNet.write: at -> int
McNet.read: a[i -> ?
McNet.readline: a -> ?
McNet.read_until: a[ti -> ?
McNet.set_line_mode: aiiiiii -> int
McNet.in_waiting: a -> int
sys.exit: [a -> None
sys.print_exception: a[a -> None
sys.exc_info: -> ?
sys.time time.ticks_ms time.ticks_us gc.mem_alloc gc.mem_free micropython.stack_use: -> int
sys.wait: s -> None
sys.cycle_time_ms: i -> int
time.sleep time.sleep_ms time.sleep_us: i -> None
time.ticks_add: si -> int
time.ticks_diff: ss -> int
gc.collect gc.disable gc.enable micropython.heap_lock micropython.heap_unlock: -> ?
gc.isenabled: -> bool
gc.threshold micropython.opt_level: [i -> ?
micropython.mem_info micropython.qstr_info: [a -> None
micropython.const: a -> ?
ustruct.calcsize: t -> int
ustruct.pack: t* -> bytes
ustruct.pack_into: tai* -> None
ustruct.unpack ustruct.unpack_from: tt[i -> ?
collections.namedtuple: ta -> ?
"""


class Signature(NamedTuple):
    parameters: str
    required: int
    variadic: bool
    keywords: frozenset[str]
    """With "**" if it takes any."""
    result: str


def _parse(table: str) -> dict[str, Signature]:
    signatures = {}
    for line in filter(None, table.splitlines()):
        names, _, rest = line.partition(":")
        takes, _, result = rest.partition("->")
        letters, *keywords = takes.split() or [""]
        plain = letters.rstrip("*")
        signature = Signature(
            plain.replace("[", ""),
            len(plain.partition("[")[0]),
            letters.endswith("*"),
            frozenset(keywords),
            result.strip(),
        )
        for name in names.split():
            for kind in ("str.", "bytes."):
                signatures[name.replace("text.", kind)] = signature
    return signatures


SIGNATURES = _parse(_TABLE)


def members_of(owner: str) -> set[str]:
    return {name.partition(".")[2] for name in SIGNATURES if name.startswith(f"{owner}.")}
