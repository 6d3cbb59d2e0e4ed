"""Each test gets a fresh simulated drive. Its time is simulated too, so waiting costs nothing."""


def test_it_turns_there_and_back(drive):
    drive.never(lambda: "done" in drive.stdout and drive.position > 2, "done, but not back")
    script = drive.start()
    drive.run_until_printed("done")
    assert [move.target for move in drive.moves] == [script.ANGLE, 0]
    assert drive.position == 0


def test_the_output_is_high_only_while_it_works(drive):
    drive.never(
        lambda: drive.moving and drive.enabled and not drive.output(1), "it moves unannounced"
    )
    drive.start()
    drive.run_until_finished()
    assert not drive.output(1)


def test_a_fault_ends_the_work(drive):
    drive.start()
    drive.run_until(lambda: drive.position > 10)
    drive.inject_fault("over_temperature")
    drive.run_until_finished()
    assert "stopped: drive fault" in drive.stdout
    assert len(drive.moves) == 1
    assert not drive.output(1)
