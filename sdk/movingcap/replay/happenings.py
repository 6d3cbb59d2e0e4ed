"""What a recording shows of the world outside the script: inputs, faults, starts and writes."""

import re
from bisect import bisect_right
from collections.abc import Iterator
from functools import partial
from itertools import pairwise, takewhile
from typing import NamedTuple

from movingcap.replay.comparing import Doubt
from movingcap.replay.recording import Recording, Sample, fault_with
from movingcap.running.scenario import CyclePower, Restore, SetInput, SetTemperature, Stimulus
from movingcap_shim.device import addresses as at
from movingcap_shim.device.addresses import Address
from movingcap_shim.device.faults import FAULTS, Fault
from movingcap_shim.device.models import Model
from movingcap_shim.device.objects import object_table
from movingcap_shim.runtime.virtual_drive import VirtualDrive
from movingcap_shim.sim.pins import pins_in

_FAULT = re.compile(r"(\w+)(?: \(([0-9a-f]{4})h\))?", re.IGNORECASE)


class Happening(NamedTuple):
    stimulus: Stimulus
    error: int
    """By how much its time may be wrong."""

    @property
    def doubt(self) -> Doubt:
        return Doubt(self.stimulus.time, self.error)


class SeenFault(NamedTuple):
    time: int
    error: int
    fault: Fault
    last_seen: int
    """The last instant at which the drive certainly had it."""


class Happenings:
    """Each is put in the middle between the sample that shows it and the one before."""

    def __init__(self, recording: Recording, model: Model) -> None:
        self._recording, self._model = recording, model
        self.shared_pins = 0
        """Inputs that only mirror the output on the same pin."""
        if model.combined_pins and recording.is_sampled:
            for sample in recording.samples:
                self.shared_pins |= sample.outputs
        self.edges = list(self._edges())
        self.faults = list(self._faults())
        self.starts = list(self._starts())

    def inputs_at(self, sample: Sample) -> int:
        """Those that the world holds high."""
        mirrored = sample.outputs if self._model.combined_pins else 0
        return sample.inputs & ~(self.shared_pins | mirrored)

    def writes(self, address: Address) -> list[Happening]:
        """The changes of a sampled object, as if a PLC had made them."""
        column, writes = self._recording.objects.index(address), []
        known = self._recording.setup.parameters.get(address)
        before = self._recording.samples[0]
        for sample in self._recording.samples:
            if (value := sample.objects[column]) is not None and value != known:
                time, error = self._between(before, sample)
                known = value
                if address == at.TEMPERATURE:
                    writes.append(Happening(SetTemperature(time, value), 0))
                else:
                    kept = object_table(self._model)[address].type.wrap(value)
                    writes.append(Happening(Restore(time, partial(_write, address, kept)), error))
            before = sample
        return writes

    def _between(self, before: Sample, sample: Sample) -> tuple[int, int]:
        recording = self._recording
        if not recording.is_sampled or before is sample or before.time in recording.gaps:
            return sample.time, 0
        # The inputs and the statusword are read early in a sample's span.
        earliest, latest = before.time - before.span, sample.time - sample.span * 3 // 4
        return max(1, (earliest + latest) // 2), (latest - earliest) // 2

    def _edges(self) -> Iterator[Happening]:
        for before, sample in pairwise(self._recording.samples):
            if before.inputs != sample.inputs:
                high = self.inputs_at(sample)
                time, error = self._between(before, sample)
                for pin in pins_in(self.inputs_at(before) ^ high):
                    yield Happening(SetInput(time, pin, bool(high & at.pin_bit(pin))), error)

    def _faults(self) -> Iterator[SeenFault]:
        recording, samples = self._recording, self._recording.samples
        if recording.is_sampled and samples[0].has_fault:
            yield SeenFault(0, 0, fault_with(samples[0].error), self._last_with_fault(0))
        for note in recording.notes:
            if note.kind != "fault" or not (match := _FAULT.match(note.text)):
                continue
            fault = FAULTS.get(match[1].lower()) or fault_with(int(match[2] or "0", 16))
            index = max(0, bisect_right(recording.times, note.time) - 1)
            if not recording.is_sampled:
                yield SeenFault(note.time, 0, fault, self._last_with_fault(index))
            elif index or not samples[0].has_fault:
                time, error = self._between(samples[max(0, index - 1)], samples[index])
                yield SeenFault(time, error, fault, self._last_with_fault(index))

    def _last_with_fault(self, index: int) -> int:
        samples = self._recording.samples
        faulty = takewhile(lambda place: samples[place].has_fault, range(index, len(samples)))
        last = samples[max(faulty, default=index)]
        return last.time - last.span

    def _starts(self) -> Iterator[Happening]:
        """Of the script, apart from a run's own."""
        recording = self._recording
        own = not recording.is_sampled and recording.setup.running is None
        for time, kind, text in recording.notes:
            if kind == "power cycle":
                own = True
                yield Happening(CyclePower(time), 0)
            elif (kind, text.lower()) == ("script", "started"):
                if not own:
                    late = recording.period // 2 if recording.is_sampled else 0
                    yield Happening(Restore(max(1, time - late), VirtualDrive.start), 2 * late)
                own = False


def _write(address: Address, value: int, drive: VirtualDrive) -> None:
    drive.sim.write(address, value)
