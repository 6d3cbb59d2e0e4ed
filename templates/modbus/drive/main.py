#id modbus
# What the Modbus registers mean on this axis. README.md has the tables.

import time

import mcdrive as mc
from mclib import (
    MotionError,
    Watchdog,
    enable,
    has_arrived,
    is_enabled,
    is_moving,
    set_position,
    signed,
)
from modbus import BAD_VALUE, DEVICE_FAILURE, ModbusError, Server

PORTS = (502, 5020)  # the first that can be opened
SILENCE_MS = 1000  # a moving axis stops when the master has been silent for so long
INPUTS = 4
OUTPUTS = 2

# Holding registers
COMMAND, TARGET, VELOCITY, ACCELERATION, DECELERATION = 0, 1, 3, 5, 7
# Commands
NONE, ENABLE, DISABLE, MOVE, STOP, SET_ZERO = 0, 1, 2, 3, 4, 5
# Statusword
MOVING, TARGET_REACHED = 0x100, 0x400


def words(value):
    return [value >> 16 & 0xFFFF, value & 0xFFFF]


class Axis:
    """The four Modbus tables. The server checks addresses against their lengths."""

    def __init__(self):
        self.target = None  # of the master's last move
        self.registers = [NONE] + words(mc.GetActualPos())
        for index in (0x6081, 0x6083, 0x6084):
            self.registers += words(mc.ReadObject(index, 0))

    def coils(self):
        outputs = mc.ReadObject(0x60FE, 1) >> 16
        return [outputs >> n & 1 for n in range(OUTPUTS)]

    def discrete_inputs(self):
        return [mc.ChkIn(n + 1) for n in range(INPUTS)]

    def holding_registers(self):
        return self.registers

    def input_registers(self):
        status = [self.statusword(), mc.ReadObject(0x603F, 0) if mc.ChkError() else 0]
        return status + words(mc.GetActualPos()) + words(mc.ReadObject(0x606C, 0))

    def statusword(self):
        """The drive's own has "target reached" after a stop too, and at another client's target."""
        word = mc.ReadStatusword()
        if is_moving():
            return word & ~TARGET_REACHED | MOVING
        if self.target is None or has_arrived(self.target):
            return word
        return word & ~TARGET_REACHED

    def write_coils(self, address, values):
        for pin, value in enumerate(values, address + 1):
            switch = mc.SetOut if value else mc.ClearOut
            switch(pin)

    def write_registers(self, address, values):
        if address == COMMAND and values[0] > SET_ZERO:
            raise ModbusError(BAD_VALUE)
        for at, value in enumerate(values, address):
            self.registers[at] = value
        if address == COMMAND:
            try:
                self.run(values[0])
            except MotionError as error:
                print("command", values[0], "failed:", error)
                raise ModbusError(DEVICE_FAILURE) from None

    def run(self, command):
        if command == ENABLE:
            mc.WriteObject(0x60FF, 0, 0)  # Or a jog that was stopped would start again.
            enable()
        elif command == DISABLE:
            mc.PowerQuit()
        elif command == MOVE:
            self.move()
        elif command == STOP:
            mc.StopMotion()
        elif command == SET_ZERO:
            set_position(0)
            self.target = None

    def move(self):
        target = self.value(TARGET, -0x7FFFFFFF)
        velocity = self.value(VELOCITY, 1)
        acceleration = self.value(ACCELERATION, 1)
        deceleration = self.value(DECELERATION, 1)
        if not is_enabled():
            raise MotionError("the drive is stopped or not enabled")
        mc.SetPosVel(velocity)
        mc.SetAcc(acceleration)
        mc.SetDec(deceleration)
        mc.GoPosAbs(target)
        self.target = target
        time.sleep_ms(10)  # For a moment, the drive can still be ready from the move before.

    def value(self, address, lowest):
        value = signed(self.registers[address] << 16 | self.registers[address + 1], 32)
        if value < lowest:
            raise ModbusError(BAD_VALUE)
        return value


def main():
    server = Server(Axis(), PORTS)
    print("Modbus TCP on port", server.port)
    master = Watchdog(SILENCE_MS)
    while True:
        if server.poll():
            master.feed()
        else:
            time.sleep_ms(1)
        if master.is_silent() and is_enabled() and is_moving():
            mc.StopMotion()
            print("stopped: the master is silent")


try:
    main()
except Exception:
    mc.StopMotion()  # The axis would go on without the script, and nothing would watch the master.
    raise
