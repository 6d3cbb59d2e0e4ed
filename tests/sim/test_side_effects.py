"""Writes that do more than set their object."""

from movingcap_shim.device import addresses as at
from tests.support_drive import Bench, output_of, run_text


def test_writing_an_inputs_function_clears_its_results():
    bench = Bench("OW3511,3,1234 OW3511,4,5 OW3512,3,6 OW3511,1,256")
    assert [bench.read(0x3511, 3), bench.read(0x3511, 4), bench.read(0x3512, 3)] == [0, 0, 6]


def test_parameters_are_written_so_that_results_survive():
    parameters = (((0x3511, 3), 1234), ((0x3511, 1), 256))
    assert output_of("print(mc.ReadObject(0x3511, 3))", parameters=parameters) == ["1234"]


def test_writing_the_payload_switches_the_drive_off():
    write, move = "mc.WriteObject(0x3301, 4, 500)\n", "mc.GoPosAbs(20000)\n"
    late = run_text("mc.EnableDrive()\n" + write + move, model="flattrack")
    assert (late["position"], late["state"]) == (0, "switch on disabled")
    assert "payload mass) switched the drive off" in late["warnings"][0]
    early = run_text(write + "mc.EnableDrive()\n" + move, model="flattrack")
    assert (early["position"], early["warnings"]) == (20000, [])


def test_a_factory_reset_keeps_the_motors_own_data():
    store, reset = f"OW1010,1,{at.STORE_SIGNATURE}", f"OW1011,1,{at.FACTORY_RESET_SIGNATURE}"
    bench = Bench(f"OW3300,7,310 OW3301,4,500 {store} {reset}", model="flattrack")
    assert (bench.read(0x3300, 7), bench.read(0x3301, 4)) == (310, 0)


def test_a_speed_in_velocity_mode_is_the_target_velocity():
    assert Bench("OW6060,0,3 SP500").read(0x60FF) == 500


def test_stop_motion_drops_an_inputs_delayed_move():
    bench = Bench("OW3511,5,100 OW3511,8,5000 OW3511,1,1024")
    bench.pulse(1)
    bench.do("SM")
    bench.wait(1000)
    assert bench.position == 0
