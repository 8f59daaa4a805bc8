# SPDX-License-Identifier: GPL-3.0-or-later
"""Companion's radio examples on the bench: today's, and those of release 0.1.0."""

import re
from pathlib import Path

import pytest
import yaml

from support import ROOT, commands
from support.bench import SEND_FAILS, UNPLUGGED, bench_for

pytestmark = pytest.mark.slow
both_drivers = pytest.mark.parametrize("driver", ["usrp", "pluto"])
TODAY, RELEASED = ROOT / "examples", ROOT / "tests/release/0.1.0/examples"
READINGS = """
import socket, threading
while not threading.Event().wait(0.2):
    socket.socket(type=socket.SOCK_DGRAM).sendto(b"0 0 0\\n", ("127.0.0.1", 5600))
"""


@pytest.fixture(autouse=True)
def no_screen(monkeypatch):
    monkeypatch.setenv("QT_QPA_PLATFORM", "offscreen")


def start(bench, folder, role, radio, frequency_hz=None):
    """Compile an example with a stand-in's address in place of the empty one, and run it."""
    (path,) = folder.glob(f"?_{bench.driver}_{role}.grc")
    flowgraph, address = yaml.safe_load(path.read_text()), repr(bench.device(radio))
    for block in flowgraph["blocks"]:
        values = block["parameters"]
        if block["name"] == "device":
            values["value"] = address
        if block["name"] == "frequency" and frequency_hz:
            values["value"] = str(frequency_hz)
        if block["id"].startswith(("uhd_", "iio_")):
            values["dev_addr" if bench.driver == "usrp" else "uri"] = address
        if block["id"].startswith("uhd_"):
            # The release's gains are the lowest, for a user to raise.
            values["gain0"] = "60" if block["id"].endswith("sink") else "38"
        if block["id"] == "oac_uav_node":
            values["num_sensors"] = "1"
    Path(path.name).write_text(yaml.safe_dump(flowgraph))
    ended = commands.run(f"grc --compile {path.name}")
    assert ended.returncode == 0, ended.stdout + ended.stderr
    program = Path(f"{bench.driver}_{role}.py")
    assert bench.device(radio) in program.read_text()
    return bench.python(program)


def start_link(bench, folder):
    sensor, uav = start(bench, folder, "sensor", 1), start(bench, folder, "uav", 0)
    bench.python("-c", READINGS)
    wait_for_valid_rounds(uav)
    return sensor, uav


def wait_for_valid_rounds(uav):
    first = len(uav.lines)
    uav.wait_for(lambda: "".join(uav.lines[first:]).count("(valid . #t)") > 5)


@both_drivers
def test_the_node_examples_make_a_link_and_end_with_status_1_if_their_radio_goes(driver):
    with bench_for(driver, num_radios=2) as bench:
        nodes = start_link(bench, TODAY)
        assert not any(device.cut_bursts or device.unended_bursts for device in bench.radios)
        assert all(
            device.packet_len <= (500 if driver == "usrp" else 2048) for device in bench.radios
        )
        for device in bench.radios:
            device.fault = UNPLUGGED
        for node in nodes:
            assert node.wait() == 1
            assert f"gr-oac: {driver}: the radio" in node.errors


@both_drivers
def test_the_released_node_examples_make_a_link_that_outlives_a_stall(driver):
    with bench_for(driver, num_radios=2) as bench:
        _, uav = start_link(bench, RELEASED)
        bench.radios[1].tx_stall = 15_000
        uav.wait_for(lambda: not bench.radios[1].tx_stall)
        wait_for_valid_rounds(uav)
    assert not any(device.cut_bursts or device.unended_bursts for device in bench.radios)


@both_drivers
def test_listen_reads_the_transmit_example_which_ends_if_the_radio_fails(driver):
    with bench_for(driver, num_radios=2, sample_rate=2e6, slowdown=4) as bench:
        example = start(bench, TODAY, "transmit", 0)
        listener = bench.node(1, "listen")
        listener.wait_for(
            lambda: re.findall("AYE|NO", "".join(listener.lines)) == ["AYE", "NO", "AYE"]
        )
        example.wait_for(lambda: bench.radios[0].sent_hz == 915e6)
        bench.radios[0].fault = SEND_FAILS
        assert example.wait() == 1
    assert "samples to transmit" in example.errors


def test_a_pluto_example_never_transmits_on_a_frequency_that_was_not_asked_for():
    with bench_for("pluto") as bench:
        example = start(bench, TODAY, "transmit", 0, frequency_hz=5.8e9)
        assert example.wait() == 1
    assert "cannot tune to 5800 MHz" in example.errors
    assert bench.radios[0].bursts == 0
