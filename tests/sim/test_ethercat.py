import struct

import pytest

from movingcap_shim.errors import InputError
from movingcap_shim.sim.process_image import ProcessImage
from tests.support_drive import Bench


def exchange(bench, image, *values):
    image.send(image.command_layout.pack(*values))
    bench.wait(1)
    return image.feedback_layout.unpack(image.receive())


def enabled(mapping, mode, *extra):
    bench = Bench(model="flattrack-ethercat")
    image = ProcessImage(bench.drive, mapping, 1000)
    for word in (6, 7, 15):
        exchange(bench, image, word, 0, 0, mode, *extra)
    return bench, image


def test_cyclic_position_follows_and_interpolates():
    bench, image = enabled(2, 8)
    for target in (100, 200, 300):
        statusword, position, _, mode = exchange(bench, image, 15, target, 0, 8)
        assert (statusword & 0x106F, position, mode) == (0x1027, target, 8)
    image.send(struct.pack("<Hiib", 15, 400, 0, 8))
    bench.wait(0.5)
    assert struct.unpack("<Hiib", image.receive())[1:3] == (350, 100_000)


def test_a_step_that_no_motor_can_follow_is_a_fault():
    bench, image = enabled(2, 8)
    assert exchange(bench, image, 15, 50_000, 0, 8)[:2] == (8, 0)
    assert "jumped from 0 to 50000" in bench.warnings


def test_the_long_mapping_carries_current_and_pins_in_profile_position_mode():
    bench, image = enabled(1, 1, 800, 0)
    bench.drive.set_input(7, True)
    for _ in range(300):
        feedback = exchange(bench, image, 0x1F, 5000, 0, 1, 800, 1 << 16)
    assert feedback == (0x427, 5000, 0, 1, 0, 1 << 22 | 1 << 16)
    assert (len(image.receive()), bench.read(0x6073)) == (17, 800)


def test_other_models_and_sizes_are_refused():
    with pytest.raises(InputError, match="no EtherCAT"):
        ProcessImage(Bench().drive, 1, 1000)
    with pytest.raises(InputError, match="takes 11 bytes"):
        enabled(2, 8)[1].send(b"short")
