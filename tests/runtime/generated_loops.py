"""Scripts made at random from the parts of scan cycles, with values that drift in every way."""

from random import Random
from textwrap import indent

PARTS = """
from time import ticks_add, ticks_diff, ticks_ms
class Ton:
    LONG = 400
    def __init__(self, ms):
        self.ms, self.since, self.elapsed, self.count = ms, None, 0, 0
    def update(self, on, now=None):
        now = ticks_ms() if now is None else now
        if not on:
            self.since = None
            return False
        if self.since is None:
            self.since = now
        self.elapsed = ticks_diff(now, self.since)
        return self.elapsed >= self.ms
class Block:
    def __init__(self):
        self.timer, self.last = Ton(150), 0
    def update(self, level):
        rose, self.last = level and not self.last, level
        return self.timer.update(level) or rose
def make_counter():
    calls = 0
    def counter(step):
        nonlocal calls
        calls += step
        return calls
    return counter
def bump(step=1):
    global shared
    shared += step
    return shared
def both():
    return mc.GetActualPos(), sys.time()
def wait_for(condition, passes):
    for waited in range(passes):
        if condition():
            return waited
        sys.wait(1)
    return -1
ton, block, counter, shared = Ton(230), Block(), make_counter(), 0
table, memory = [0, 0, 0], {"n": 0, "at": 0}
mc.WriteObject(0x6092, 1, 360)
mc.SetPosVel(720)
mc.EnableDrive()
"""
_SETUPS = [
    "pass",
    "mc.GoPosAbs(900)",
    "mc.GoPosAbs(-500)",
    "mc.GoVel(300)",
    "mc.GoVel(700)\nsys.wait(300)\nmc.GoVel(-700)",
    "mc.GoPosAbs(900)\nsys.wait(400)\nmc.GoPosAbs(-100)",
    "mc.WriteObject(0x607D, 2, 360)\nmc.WriteObject(0x60F2, 0, 0xC0)\nmc.GoVel(-800)",
    "mc.WriteObject(0x607E, 0, 0x80)\nmc.GoPosRel(600)",
]
_STARTS = ["0", "0", "0", "7", "-300", "(1 << 29) - 200", "-(1 << 29) + 150", "5 << 30 >> 30"]
_PAUSES = [
    *["sys.wait(1)", "time.sleep_ms(1)", "time.sleep_ms(3)", "time.sleep_us(450)"],
    *["sys.cycle_time_ms(2)", "time.sleep_ms(1 + abs(a) // 300 % 2)"],
]
_HOLDERS = ["a", "b", "c", "ton.count", "table[1]", "table[-2]", "memory['n']"]
_READINGS = [
    *["ticks_diff(ticks_ms(), t0)", "ticks_diff(now, t0)", "ticks_diff(ticks_add(t0, 700), now)"],
    *["(sys.time() - s0)", "ticks_diff(time.ticks_us(), u0) // 1000", "ticks_ms()", "ton.elapsed"],
    *["mc.GetActualPos()", "mc.GetActualPos()", "mc.ReadObject(0x6064, 0)", "both()[0]"],
    *["i", "bump()", "counter(2)", "memory.get('at', 0)", "sum(table)"],
]
_FLAGS = [
    *["mc.ChkIn(1)", "mc.ChkIn(2)", "mc.ChkReady()", "ton.update(mc.ChkIn(1), now=now)"],
    *["block.update(mc.ChkIn(2))", "any(mc.ChkIn(pin) for pin in range(1, 3))"],
    *["mc.ReadObject(0x606C, 0) > 100", "refgo.cmd('TS') == 2", "ton.update(True)"],
]
_UPKEEP = [
    "now = ticks_ms()",
    "now = ticks_ms()\nc += ticks_diff(now, last)\nlast = now",
    "older = last\nlast = now\nnow = ticks_ms()\nb = ticks_diff(now, older)",
    "memory['at'], b = both()",
    "pair = (a, now)",
    "a = (a + 1) % 250",
    "b = min(b + 2, Ton.LONG)",
    "c = mc.GetActualPos() - memory['at']\nmemory['at'] = mc.GetActualPos()",
    "mc.WriteObject(0x3410, 1, mc.ReadStatusword())",
    "mc.SetPosVel(720 - 300 * mc.ChkIn(1))",
    "for pin in range(1, 3):\n    table[pin - 1] += mc.ChkIn(pin)",
    "levels = [mc.ChkIn(pin) for pin in (1, 2)]",
]
_ACTIONS = [
    *["mc.SetOut(1)", "mc.ClearOut(1)", "mc.SetOut(2)", "a = 0", "t0 = ticks_ms()", "b += 1"],
    *["ton.update(False)", "print(a, b, c)\na = b = 0\nt0 = ticks_ms()", "break", "break"],
    *["if mc.ChkReady():\n    mc.GoPosRel(200)", "c = wait_for(lambda: mc.ChkIn(2), 120)"],
    *["sys.wait(2)\ncontinue", "mc.WriteObject(0x3410, 2, a // 100 % 100)"],
]
_REPORT = """
print(a, b, c, i, now, last, pair, levels, table, memory, shared, counter(0), time.ticks_us())
print(ton.count, ton.elapsed, ton.since, block.last, block.timer.elapsed)
for number in (a, b, c, ton.count):
    try:
        print(number / 1)
    except TypeError:
        print("small")
"""


class _Writer:
    def __init__(self, random: Random) -> None:
        self.pick, self.between = random.choice, random.randint

    def number(self, depth=2):
        if not depth or not self.between(0, 2):
            return self.pick(self.pick([_HOLDERS, _READINGS]))
        left, right = self.number(depth - 1), self.number(depth - 1)
        size = self.pick([2, 64, 100, 250, 256, 1000])
        forms = [
            *[f"({left} + {right})", f"({left} - {right})", f"({size} - {left})", f"-{left}"],
            *[f"({left} * {self.between(-3, 3)})", f"({left} // {size})", f"({left} % {size})"],
            *[f"({left} >> 7)", f"({left} << 1)", f"({left} & {self.pick([255, 128, 384])})"],
            *[f"abs({left})", f"min({left}, {right})", f"max({left}, {size})", f"~{left}"],
        ]
        return self.pick(forms)

    def condition(self):
        op, limit = self.pick(["<", "<=", ">", ">=", "==", "!="]), self.between(-200, 800)
        forms = [
            *[f"{self.number()} {op} {limit}"] * 4,
            f"{self.number(1)} {op} {self.number(1)}",
            f"{limit} <= {self.number(1)} < {limit + 150}",
            f"{self.number(1)} // {self.pick([50, 300])} % 2",
            f"{self.number(1)} in (100, 333)",
            f"not {self.number(1)} % 200",
            self.pick(_FLAGS),
            f"{self.pick(_FLAGS)} {self.pick(['and', 'or'])} {self.number(1)} {op} {limit}",
        ]
        return self.pick(forms)

    def statement(self):
        holder = self.pick(_HOLDERS)
        branch = f"if {self.condition()}:\n{indent(self.pick(_ACTIONS), '    ')}"
        forms = [
            f"{holder} {self.pick(['+=', '-='])} {self.pick([1, 1, 2, 5])}",
            f"{holder} = {self.number()} % 100000",
            f"{holder} = {self.pick(_READINGS)}",
            *[self.pick(_UPKEEP)] * 2,
            *[branch] * 2,
            f"{branch}\nelse:\n    {self.pick(['mc.ClearOut(1)', 'a += 1', 'mc.ClearOut(2)'])}",
        ]
        return self.pick(forms)

    def loop(self):
        body = [self.statement() for _ in range(self.between(1, 4))]
        body.insert(self.between(0, len(body)), self.pick(_PAUSES))
        heads = [
            "while True:",
            f"while ticks_diff(ticks_ms(), began) < {self.between(200, 900)}:",
            f"while {self.condition()} or not mc.ChkReady():",
            f"for i in range({self.between(30, 700)}):",
            f"for i in range({self.between(100, 900)}, -50, -{self.between(1, 3)}):",
        ]
        loop = f"{self.pick(heads)}\n{indent(chr(10).join(body), '    ')}"
        if not self.between(0, 5):
            loop = f"while not mc.ChkIn(1):\n{indent(loop, '    ')}\n    sys.wait(1)"
        return f"{self.pick(_SETUPS)}\nbegan = ticks_ms()\n{loop}{_REPORT}"


def generated_script(random: Random) -> str:
    writer = _Writer(random)
    body = (
        f"a, b, c, i = {random.choice(_STARTS)}, {random.choice(_STARTS)}, 0, 0\n"
        "t0 = now = last = ticks_ms()\n"
        "s0, u0, pair, levels = sys.time(), time.ticks_us(), None, None\n"
        f"{writer.loop()}{writer.loop()}"
    )
    return PARTS + random.choice([body, f"def main():\n{indent(body, '    ')}main()"])
