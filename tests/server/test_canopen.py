import random
import socket
import struct

import can
import canopen
import pytest
from canopen.objectdictionary import ODRecord, ODVariable, datatypes

from movingcap_shim.device.models import DEFAULT_MODEL
from movingcap_shim.device.objects import DataType, object_table
from tests.support_sim import PATIENCE, receive_all, receive_until, wait_for


def dictionary():
    """What a user's device description file would give."""
    result, table = canopen.ObjectDictionary(), object_table(DEFAULT_MODEL)
    for (index, sub), spec in table.items():
        variable = ODVariable(f"{index:X}.{sub}", index, sub)
        variable.data_type = getattr(datatypes, spec.type.value.upper())
        if sum(address[0] == index for address in table) == 1:
            result.add_object(variable)
        else:
            if index not in result:
                result.add_object(ODRecord(f"{index:X}", index))
            result[index].add_member(variable)
    return result


@pytest.fixture
def node(sim):
    channel = f"socket://{sim.host}:{sim.can_port}"
    network = canopen.Network(can.Bus(channel, "slcan", bitrate=125_000, sleep_after_open=0))
    network.NOTIFIER_CYCLE = 0.02
    with network.connect():
        node = network.add_node(canopen.BaseNode402(50, dictionary()))
        node.sdo.RESPONSE_TIMEOUT = PATIENCE
        yield node


def exchange(sim, text):
    with sim.connect(sim.can_port) as sock:
        sock.sendall(text)
        sock.shutdown(socket.SHUT_WR)
        return receive_all(sock)


def frames(sim, *lines):
    return exchange(sim, "".join(f"{line}\r" for line in lines).encode()).decode().split()


def test_a_complete_move_by_sdo(sim, node):
    sdo = node.sdo
    sdo[0x6092][1].raw = 360
    sdo[0x6060].raw = 1
    for controlword, state in ((6, 0x21), (7, 0x23), (15, 0x27)):
        sdo[0x6040].raw = controlword
        assert sdo[0x6041].raw & 0x6F == state
    sdo[0x607A].raw = -90
    sdo[0x6040].raw = 0x1F
    wait_for(lambda: sdo[0x6041].raw & 0x400)
    assert (sdo[0x6064].raw, sim.refgo("TP")) == (-90, "-90")


def test_canopens_own_state_machine_moves_the_axis_with_pdos(sim, node):
    node.TIMEOUT_CHECK_TPDO = node.TIMEOUT_SWITCH_STATE_SINGLE = PATIENCE
    node.TIMEOUT_SWITCH_STATE_FINAL = PATIENCE
    node.nmt.state = "OPERATIONAL"
    node.setup_402_state_machine()
    node.tpdo[3].remote_request()
    node.rpdo[2][1].raw = 1
    node.state = "OPERATION ENABLED"
    node.rpdo[3][0].raw, node.rpdo[3][1].raw = 0x1F, 5000
    node.rpdo[3].transmit()
    wait_for(lambda: node.tpdo[3][1].raw == 5000 and node.statusword & 0x400)
    assert sim.refgo("TP") == "5000"


@pytest.mark.parametrize("name", ["", "abcd", "seven77", "a much longer name: größer"])
def test_strings(sim, node, name):
    sim.upload(f"#id {name}\n")
    assert node.sdo.upload(0x3500, 1).decode() == name


def test_every_object_reads_with_its_own_size(sim):
    table = object_table(DEFAULT_MODEL)
    replies = frames(sim, *(f"t632840{struct.pack('<HB4x', *key).hex()}" for key in table))
    sizes = {0: "41", 8: "4F", 16: "4B", 32: "43"}
    assert [reply[:7] for reply in replies] == [
        f"t5B28{sizes[spec.type.bits]}" for spec in table.values()
    ]
    assert any(spec.type is DataType.STR for spec in table.values())


def test_segmented_download_and_aborts(sim, node):
    assert node.sdo[0x1008].raw == "MC349_ETH_AE"
    node.sdo.download(0x3410, 1, struct.pack("<i", -7), force_segment=True)
    assert sim.read(0x3410, 1) == -7
    for index, sub, data, code in [
        (0x1234, 0, None, 0x06020000),
        (0x6092, 9, None, 0x06090011),
        (0x6041, 0, b"\0\0", 0x06010002),
        (0x6040, 0, b"\6\0\0\0", 0x06070010),
        (0x6060, 0, b"\x63", 0x06090030),
        (0x1010, 1, b"evas", 0x08000020),
    ]:
        with pytest.raises(canopen.SdoAbortedError) as abort:
            node.sdo.upload(index, sub) if data is None else node.sdo.download(index, sub, data)
        assert abort.value.code == code


def test_a_long_download_is_aborted_at_once(sim):
    assert frames(sim, "t6328210810000C000000", "t63282181600008000000") == [
        "t5B288008100002000106",
        "t5B288081600010000706",
    ]


def test_protocol_errors_are_aborted(sim):
    assert frames(
        sim,
        "t63284008100000000000",
        "t63287000000000000000",
        "t63286000000000000000",
        "t6324A0081000",
    ) == [
        "t5B28410810000C000000",
        "t5B288008100000000305",
        "t5B288000000001000405",
        "t5B288008100001000405",
    ]


def test_heartbeat_nmt_and_emergencies(sim, node):
    beats = []
    node.nmt.add_heartbeat_callback(beats.append)
    node.sdo[0x1017].raw = 20
    for command, state in ((0x80, 127), (2, 4), (1, 5)):
        node.nmt.send_command(command)
        wait_for(lambda state=state: beats[-2:] == [state, state])
    sim.api("fault", name="over_temperature")
    (error,) = wait_for(lambda: node.emcy.active)
    assert (error.code, error.register) == (0x4210, 0x09)
    node.sdo[0x6040].raw = 0x80
    wait_for(lambda: not node.emcy.active)
    sim.start("import mcdrive\nmcdrive.SendEmcyMsg(7)")
    assert wait_for(lambda: node.emcy.active)[0].code == 0x509B
    node.sdo[0x3410][1].raw = 5
    node.nmt.send_command(0x82)
    assert (node.sdo[0x1017].raw, node.sdo[0x3410][1].raw) == (0, 5)
    node.nmt.send_command(0x81)
    assert (node.sdo[0x3410][1].raw, beats[-2:]) == (0, [0, 0])


def test_a_stopped_node_answers_only_guarding_and_other_nodes_are_not_ours(sim):
    read = "t63284041600000000000"
    assert frames(sim, "t00020233", "t63384041600000000000", read) == ["t5B284B41600040000000"]
    assert frames(sim, "t00020232", read, "r7321", "r7321") == ["t732104", "t732184"]


def test_a_synchronous_pdo_comes_with_every_second_sync(sim):
    off = [f"t6328230{n}180100000080" for n in (1, 2, 3)]
    replies = frames(sim, *off, "t63282F00180202000000", "t00020132", *["t0800"] * 5)
    assert replies[4:] == ["t1B224000"] * 2


def test_the_adapters_own_commands(sim):
    read = b"t63284041600000000000\r"
    assert exchange(sim, b"S4\rO\r\nV\rC\r" + read + b"L\r" + read) == b"\r\rV0101\r\r\a\r\a"
    assert exchange(sim, b"t6328\rt9000\rhello\r" + b"t" * 100_000 + b"\r") == b"\a" * 4


def test_two_clients_transfers_do_not_mix(sim):
    with sim.connect(sim.can_port) as first:
        first.sendall(b"t63284008100000000000\r")
        receive_until(first, b"000000\r")
        assert frames(sim, "t63284041600000000000") == ["t5B284B41600040000000"]
        first.sendall(b"t63286000000000000000\r")
        assert receive_until(first, b"5F45\r") == b"\rt5B28004D433334395F45\r"


@pytest.mark.parametrize("seed", range(4))
def test_any_input_leaves_the_node_answering(sim, seed):
    rng, addresses = random.Random(seed), list(object_table(DEFAULT_MODEL))

    def line():
        first = rng.choice([0x40, 0x23, 0x2B, 0x2F, 0x22, 0x21, 0, 0x60, rng.randrange(256)])
        value = rng.choice([rng.randbytes(4), bytes([rng.randrange(16), 0, 0, 0])])
        sdo = struct.pack("<BHB", first, *rng.choice(addresses)) + value
        other = rng.randbytes(rng.randrange(9))
        other_id = rng.choice([0x80, 0x332, 0x432, 0x532, 0x632, rng.randrange(0x800)])
        return rng.choice(
            [
                *[f"t6328{sdo.hex()}".encode()] * 3,
                f"t{other_id:03X}{len(other)}{other.hex()}".encode(),
                rng.choice([b"t00020132", b"r1B20", b"O"]),
                rng.randbytes(rng.randrange(30)),
            ]
        )

    data = b"".join(line() + b"\r" for _ in range(3000))
    replies = exchange(sim, data + b"O\rt00028032\rt63284018100100000000\r")
    assert b"t5B28431810013B050000\r" in replies[-100:]
