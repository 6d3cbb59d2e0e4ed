import pytest

from movingcap.parameters import read_parameters
from movingcap.parameters.listing import format_listing, parse_listing
from movingcap_shim.device.models import DEFAULT_MODEL
from movingcap_shim.device.objects import find_object
from movingcap_shim.errors import InputError

FORMAT_1 = """\
050.6092h.01h,unsigned32,360 # feed (movingcap backup format 1)
050.607dh.01h,integer32,-90 # min position limit
"""
VALUES = [((0x6092, 1), 360), ((0x607D, 1), -90)]


def test_the_model_rides_in_a_comment_that_earlier_releases_pass_over():
    values = ((find_object(DEFAULT_MODEL, at), n) for at, n in VALUES)
    assert format_listing(values, DEFAULT_MODEL) == FORMAT_1.replace(" 1)", " 1) (model mc349)")


def test_the_model_survives_the_no_break_spaces_of_a_mail():
    text = FORMAT_1.replace(" 1)", " 1) (model mc349)").replace(" ", "\xa0")
    assert parse_listing(text, "backup.txt").model_name == "mc349"


def test_format_1_opens_whole(tmp_path):
    (tmp_path / "backup.txt").write_text(FORMAT_1, encoding="utf-8")
    assert read_parameters(tmp_path / "backup.txt", DEFAULT_MODEL) == VALUES


def test_a_newer_format_is_refused(tmp_path):
    (tmp_path / "backup.txt").write_text(FORMAT_1.replace("format 1", "format 2"), encoding="utf-8")
    with pytest.raises(InputError, match="Upgrade movingcap-sdk"):
        read_parameters(tmp_path / "backup.txt", DEFAULT_MODEL)
