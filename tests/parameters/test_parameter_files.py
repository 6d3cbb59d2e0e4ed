from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from movingcap.parameters import read_parameters
from movingcap.parameters.listing import format_listing
from movingcap.parameters.numbers import parse_number
from movingcap.parameters.reading import MAX_ENTRIES, parse_file
from movingcap.parameters.selection import select
from movingcap_shim.device.models import MODELS
from movingcap_shim.device.objects import Role, object_table
from movingcap_shim.errors import InputError

MODEL = MODELS["mc349"]
EXPECTED = [((0x6092, 1), 360), ((0x3511, 0x0A), 1536), ((0x607D, 1), -46000), ((0x6098, 0), -18)]
LIST = """\
050.3511h.0ah,integer32,1536 # Größe, max; 100 %
050.607dh.01h,integer32,-46000 # Min
050.6098h.00h,integer8,-18
050.6092h.01h,unsigned32,360 # Feed
"""
CSV = """\
index;subIndex;name;actualValue;defaultValue;dataType;accessType;kickStatusTxt
3511h;0Ah;Größe;0600h;;integer32;;
607Dh;01h;Min;-46000;-2147483647;integer32;rw;
6098h;0h;Method;EEh;;integer8;;
6092h;01h;Feed;360;0x10000;unsigned32;;
"""
XDC = """\
<?xml version='1.0' encoding='UTF-8'?>
<ISO15745ProfileContainer xmlns="http://www.canopen.org/xml/1.0"><CANopenObjectList>
<CANopenObject index="1008" dataType="0009" actualValue="MC349"/>
<CANopenObject index="3511"><CANopenSubObject subIndex="09" defaultValue="1"/>
 <CANopenSubObject subIndex="0A" name="Größe" actualValue="0x0600"/></CANopenObject>
<CANopenObject index="607D"><CANopenSubObject subIndex="01" actualValue="-46000"/></CANopenObject>
<CANopenObject index="6098" dataType="0002" actualValue="0xEE"/>
<CANopenObject index="6092"><CANopenSubObject subIndex="01" actualValue="360"/></CANopenObject>
</CANopenObjectList></ISO15745ProfileContainer>
"""


def each_line(text, change):
    return "".join(change(line) + "\n" for line in text.splitlines())


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", name="axis.txt", **options):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return read_parameters(tmp_path / name, MODEL, **options)

    return read


@pytest.mark.parametrize("text", [LIST, CSV, XDC], ids=["list", "csv", "xdc"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_each_format_however_it_is_saved(read, text, encoding, line_end):
    assert read(("\n" + text).replace("\n", line_end), encoding) == EXPECTED


FORMS = {
    "upper case": LIST.upper(),
    "no node": LIST.replace("050.", ""),
    "comments and padding": "# Axis 1\n\n"
    + each_line(LIST, lambda x: f"  {x} ".replace(",", " , ")),
    "list with semicolons": LIST.replace(",", ";"),
    "list in one column": each_line(LIST, lambda line: f'"{line}";;'),
    "twice": LIST + LIST,
    "commas": CSV.replace(";", ","),
    "tabs": CSV.replace(";", "\t"),
    "title and empty rows": "sep=;\nAchse 1;;;\n;;;;;;;\n" + CSV + ";;;;;;;\n\n",
    "all quoted": each_line(CSV, lambda line: ";".join(f'"{c}"' for c in line.split(";"))),
    "table in one column": each_line(CSV, lambda line: f'"{line}"'),
    "columns moved": each_line(CSV, lambda line: ";".join(reversed(line.split(";")))),
    "two-line name": CSV.replace("Feed", '"Feed;\nper turn"'),
    "German numbers": CSV.replace("-46000", "-46.000,00").replace("360", "360,00"),
    "German thousands, shown by another": CSV.replace("-46000", "-46.000").replace("360", "360,0"),
    "Swiss numbers": CSV.replace("-46000", "-46'000"),
    "typographic": CSV.replace("-46000", "\u221246\u202f000"),
    "kept as text": CSV.replace("360", '="360"').replace("0600h", "'0600h"),
    "German header": CSV.replace("actualValue", "Wert").replace("subIndex", "Sub-Index"),
    "joined tables": CSV + CSV,
}


@pytest.mark.parametrize("text", FORMS.values(), ids=FORMS)
def test_forms_that_people_save(read, text):
    assert read(text) == EXPECTED


REFUSALS = {
    "line 3: in '-46.000', the separator could": CSV.replace("-46000", "-46.000"),
    "line 3: '2,15E.09' may have been rounded": CSV.replace("-46000", "2,15E+09"),
    "line 5: '360,5' is not a whole number": CSV.replace("360", "360,5"),
    "line 5: '#####' is not a whole number": CSV.replace("360", "#####"),
    "line 5: '01. Mrz' is not a whole number": CSV.replace("360", "01. Mrz"),
    "line 2: the subindex 10 could be hex or decimal": CSV.replace("0Ah", "10"),
    "line 5: '6092h;01h;Fe' has 3 columns": CSV[: CSV.index("Feed") + 2],
    "line 5: .* Have the columns shifted": CSV.replace("Feed", "Feed;1"),
    "line 3: a quote": CSV.replace("Min", '"Min'),
    "line 1: the header needs": CSV.replace("actualValue", "x"),
    "line 4: 6092h.01h .feed. cannot be 0": LIST.replace("360", "0"),
    "line 3: .* takes -128 to 127, not 238": LIST.replace("-18", "238"),
    "line 5: .* is 1 here, and 360 in line 4": LIST + "050.6092h.01h,unsigned32,1\n",
    "line 5: this is for node 51": LIST + "051.6081h.00h,unsigned32,1\n",
    "line 5: 6081h .* takes 0 to": LIST + "050.6081h.00h,unsigned32,-1\n",
    "line 1: 'import sys' is not a parameter": "import sys\n",
    "has 2 problems": LIST.replace("360", "x").replace("-18", "y"),
    "line 7: the XML is damaged": XDC[: XDC.index("0xEE")],
    "no DOCTYPE": '<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>',
    "holds no parameter values": "# nothing\n",
    "more than 10,000 parameters": "050.6081h.00h,unsigned32,1\n" * (MAX_ENTRIES + 1),
    "a line of over 10,000": ";" * 20_000,
    "more than 200,000 lines": "\n" * 300_000,
}


@pytest.mark.parametrize(("message", "text"), REFUSALS.items(), ids=REFUSALS)
def test_refusals_name_line_and_cause(read, message, text):
    with pytest.raises(InputError, match=message):
        read(text)


def test_a_workbook_is_named_as_such(read):
    with pytest.raises(InputError, match="Save its sheet as CSV"):
        read("PK", name="axis.xlsx")


def test_what_is_unsafe_or_unknown_is_left_out_with_a_warning(read):
    others = ["6040h.00h", "1011h.01h", "5007h.04h", "3500h.04h", "6064h.00h", "2345h.00h"]
    warnings = []
    text = LIST + "".join(f"050.{each},unsigned16,1\n" for each in others)
    assert read(text, warn=warnings.append) == EXPECTED
    assert all(each[:5] in " ".join(warnings) for each in others)


@pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
def test_the_network_address_is_left_out_on_every_model(model):
    assert not select(parse_file("050.5007h.04h,unsigned8,9", "a"), model).settings


FREE = [
    spec
    for spec in object_table(MODEL).values()
    if spec.role is Role.PARAMETER and spec.address[0] < 0x6000
]


@given(st.data())
def test_a_saved_list_reads_back(data):
    specs = data.draw(st.lists(st.sampled_from(FREE), min_size=1, max_size=8, unique=True))
    values = [(s, data.draw(st.integers(s.type.minimum, s.type.maximum))) for s in specs]
    settings = select(parse_file(format_listing(values, MODEL), "a"), MODEL).settings
    assert [(each.spec, each.value) for each in settings] == values


@given(st.integers(-(1 << 31), 1 << 32), st.sampled_from([",.", ".,", " ,", "'."]), st.booleans())
def test_a_formatted_number_is_read_right_or_refused(value, marks, decimals):
    text = f"{value:,.{2 * decimals}f}".translate(str.maketrans(",.", marks))
    try:
        assert parse_number(text) == value
    except ValueError:
        assert not decimals
        assert 1000 <= abs(value) < 1_000_000


@settings(max_examples=200)
@given(
    st.sampled_from([LIST, CSV, XDC]),
    st.lists(
        st.tuples(
            st.integers(0, len(XDC)),
            st.integers(0, 6),
            st.text(";,.\t\n\"'#<>&=-+eExXhH019 \u0661\u00b2\u017f\x0c", max_size=4),
        ),
        max_size=4,
    ),
)
def test_damage_gives_valid_values_or_a_message(text, edits):
    for place, length, insert in edits:
        place %= len(text)
        text = text[:place] + insert + text[place + length :]
    with suppress(InputError):
        for setting in select(parse_file(text, "a"), MODEL).settings:
            assert setting.spec.role is Role.PARAMETER
            assert setting.spec.type.minimum <= setting.value <= setting.spec.type.maximum
