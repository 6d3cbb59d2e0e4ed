"""The order of the firmwares, and which one a release has."""

from itertools import pairwise

import pytest

from movingcap_shim.device.firmware import (
    BASE,
    EXTENDED,
    FIRMWARES,
    V13,
    firmware_of_release,
    first_newer,
)
from tests.support_drive import output_of


@pytest.mark.parametrize(
    ("release", "firmware"), [(5, BASE), (10, BASE), (11, None), (12, None), (13, V13), (20, V13)]
)
def test_a_release_tells_the_firmware_where_that_is_known(release, firmware):
    assert firmware_of_release(release) is firmware


def test_each_firmware_has_all_of_the_one_before():
    for older, newer in pairwise(FIRMWARES.values()):
        assert older.version < newer.version
        assert all(names <= newer.modules[name] for name, names in older.modules.items())
        assert all(names <= newer.methods[name] for name, names in older.methods.items())


def test_the_first_newer_firmware_with_a_feature():
    assert first_newer(BASE, lambda each: each.slices) is EXTENDED
    assert first_newer(BASE, lambda each: "array" in each.modules) is V13
    assert first_newer(V13, lambda each: each.slices) is None


@pytest.mark.parametrize("name", FIRMWARES)
def test_platver_is_that_of_the_firmware(name):
    printed = output_of("import sys\nprint(sys.implementation.platver)", firmware=name)
    assert printed == [str(FIRMWARES[name].version)]
