# SPDX-License-Identifier: GPL-3.0-or-later
"""The commands through the real UHD and IIO drivers, over the bench's stand-in devices."""

import json
import re
import textwrap
from unittest.mock import Mock

import pytest
from gnuradio import oac
from gnuradio.oac import cli
from gnuradio.oac.devices.radios import base as radio
from gnuradio.oac.devices.radios import pluto, usrp

from support import bench as devices
from support.bench import FREQUENCY_HZ, bench_for

both_drivers = pytest.mark.parametrize("driver", ["usrp", "pluto"])
UAV = "uav --votes 3 --sensors 1"


@pytest.fixture
def no_driver(monkeypatch):
    for module in (usrp, pluto):
        monkeypatch.setattr(module, "load_driver", Mock(side_effect=AssertionError("loaded")))


def test_a_missing_driver_is_named():
    with pytest.raises(ValueError, match="gr-absent is not installed"):
        radio.load_driver("absent")


def test_transmitting_needs_a_frequency(no_driver):
    flags = cli.parse(["uav", "--radio", "usrp"])
    with pytest.raises(ValueError, match="--frequency"):
        flags.run(flags)


@pytest.mark.parametrize(
    ("link", "settings", "cause"),
    [
        ({}, {}, "must be held"),
        ({"timing": "held", "sample_rate": 5e4}, {}, "sample rate"),
        ({"timing": "held"}, {"tx_gain_db": 10}, "transmit gain"),
        ({"timing": "held"}, {"rx_antenna": "RX2"}, "one port each way"),
        ({"timing": "held"}, {"frequency_hz": None}, "explicit frequency"),
    ],
)
def test_what_no_pluto_can_do_is_refused_before_one_is_sought(no_driver, link, settings, cause):
    with pytest.raises(ValueError, match=cause):
        oac.radio(oac.Link(**link), "pluto", **{"frequency_hz": FREQUENCY_HZ, **settings})


def late_count(node):
    return int(re.findall(r"late (\d+)", node.errors)[-1])


@pytest.mark.slow
def test_a_usrp_gets_short_packets_useful_gains_whole_bursts_and_its_late_ones_are_counted():
    with bench_for("usrp") as bench:
        device = bench.radios[0]
        device.ill_left = True
        uav = bench.node(0, UAV)
        uav.wait_for(lambda: device.bursts > 3)
        device.tx_stall = 15_000
        uav.wait_for(lambda: device.late_bursts)
        heard = device.bursts
        uav.wait_for(lambda: device.bursts > heard + 8)
        dropped = device.late_bursts
        assert uav.interrupt() == 0
    assert device.packet_len <= 500
    assert (device.rx_hz, device.tx_hz, device.rate_hz) == (FREQUENCY_HZ, FREQUENCY_HZ, 1e6)
    assert (device.rx_gain_mdb, device.tx_gain_mdb) == (38_000, 59_750)
    assert device.bandwidth_hz == 2e6
    assert "receives on RX2" in uav.errors
    assert "damages" not in uav.errors
    assert (device.rx_port, device.cut_bursts, device.unended_bursts) == (1, 0, 0)
    assert late_count(uav) >= dropped > 0
    assert uav.rounds, "every line is JSON"


@pytest.mark.slow
def test_a_pluto_gets_small_buffers_and_manual_gain_and_its_latency_recovers_after_a_stall():
    with bench_for("pluto") as bench:
        device = bench.radios[0]
        device.ill_left = True
        uav = bench.node(0, UAV)
        uav.wait_for(lambda: device.bursts > 6)
        assert device.tx_gain_mdb == -30_000
        before, device.tx_stall = device.bursts, 15_000
        uav.wait_for(lambda: device.bursts > before + 10)
        overflows = device.overflows
        assert uav.interrupt() == 0
    assert (device.packet_len, device.rx_gain_mdb, device.tx_gain_mdb) == (2048, 35_000, -89_750)
    assert (device.rx_hz, device.sent_hz, device.rate_hz) == (FREQUENCY_HZ, FREQUENCY_HZ, 1e6)
    assert uav.rounds, "every line is JSON"
    # Beacons are due a whole number of periods apart, unless the receiver has lost samples.
    period = round(1e6 * oac.Link(timing="held").period_s)
    starts = device.starts[: device.bursts]
    usual = starts[before - 1]
    delays = [(start - usual + 10_000) % period - 10_000 for start in starts[before + 2 :]]
    assert min(delays) < 5000 or overflows


@pytest.mark.slow
def test_a_program_that_never_closes_its_pluto_leaves_the_transmitter_down():
    program = """
        import sys
        from gnuradio import oac
        radio = oac.radio(oac.Link(timing="held"), "pluto", frequency_hz=915e6, device=sys.argv[1])
        sys.stdin.readline()
    """
    with bench_for("pluto") as bench:
        opener = bench.python("-c", textwrap.dedent(program), bench.device(0))
        opener.wait_for(lambda: bench.radios[0].tx_gain_mdb == -30_000)
        opener.feed("end")
        assert opener.wait() == 0, opener.errors
    assert bench.radios[0].tx_gain_mdb == -89_750


@pytest.mark.slow
def test_radios_behind_the_bridge_get_what_each_needs_and_a_harmful_gain_is_named():
    with bench_for("usrp") as bench:
        device = bench.radios[0]
        device.needs_time = True
        address = f"{bench.device(0)},as=lime_and_plutosdr"
        uav = bench.node(0, f"{UAV} --device {address} --tx-gain 80 --rounds 5")
        assert uav.wait() == 0, uav.errors
    assert device.low_latency
    assert device.bursts > 3
    assert "above 74.75 dB" in uav.errors


REFUSALS = {
    "usrp": [
        ({"frequency_hz": 7e9}, "cannot tune to 7000 MHz. The nearest is 6000 MHz"),
        ({"sample_rate": 1.1e6}, "The nearest is 1103448"),
        ({"tx_gain_db": 95}, "transmit gain"),
        ({"rx_antenna": "RX9"}, "one of TX/RX, RX2"),
        ({"device": "type=soapy,driver=bench"}, "no USRP answers"),
    ],
    "pluto": [
        ({"frequency_hz": 5.8e9}, "cannot tune to 5800 MHz"),
        ({"frequency_hz": 144e6}, "cannot tune to 144 MHz"),
        ({"rx_gain_db": 75}, "cannot receive with 75 dB"),
        ({"device": "ip:127.0.0.1:1"}, "no Pluto answers"),
    ],
}


@pytest.mark.slow
@both_drivers
def test_a_refused_setting_is_named_and_nothing_is_transmitted(driver):
    program = """
        import json, sys
        from gnuradio import oac
        for settings in json.loads(sys.argv[2]):
            link = oac.Link(timing="held", sample_rate=settings.pop("sample_rate", 1e6))
            try:
                oac.radio(link, sys.argv[1], **settings)
            except ValueError as error:
                print("refused:", error)
    """
    with bench_for(driver) as bench:
        usual = {"frequency_hz": FREQUENCY_HZ, "device": bench.device(0)}
        cases = json.dumps([usual | settings for settings, _ in REFUSALS[driver]])
        opener = bench.python("-c", textwrap.dedent(program), driver, cases)
        assert opener.wait() == 0, opener.errors
    refusals = [line for line in opener.lines if line.startswith("refused:")]
    for refusal, (_, cause) in zip(refusals, REFUSALS[driver], strict=True):
        assert cause in refusal
    assert bench.radios[0].bursts == 0


@pytest.mark.slow
def test_a_pluto_out_of_its_range_ends_the_command_with_status_2():
    with bench_for("pluto") as bench:
        uav = bench.node(0, f"{UAV} --frequency 5.8e9")
        assert uav.wait() == 2
    assert uav.errors.count("\n") == 1
    assert (bench.radios[0].bursts, bench.radios[0].tx_gain_mdb) == (0, -89_750)


@pytest.mark.slow
def test_a_pluto_reaches_a_low_rate_through_its_fpga():
    with bench_for("pluto", sample_rate=250e3) as bench:
        uav = bench.node(0, f"{UAV} --rate 250e3 --rounds 2")
        assert uav.wait() == 0, uav.errors
    assert bench.radios[0].rate_hz == 250e3


@pytest.mark.slow
@both_drivers
@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        (devices.SEND_FAILS, "samples to transmit"),
        (devices.FALLS_SILENT, "for a second"),
        (devices.UNPLUGGED, "the radio "),
    ],
    ids=["send fails", "falls silent", "unplugged"],
)
def test_a_radio_that_fails_ends_the_node_with_status_1_and_the_cause(driver, fault, cause):
    with bench_for(driver) as bench:
        uav = bench.node(0, UAV)
        uav.wait_for(lambda: uav.lines)
        bench.radios[0].fault = fault
        assert uav.wait() == 1
    last = [line for line in uav.errors.splitlines() if line.startswith("gr_oac:")][-1]
    assert last.startswith(f"gr_oac: {driver}: ")
    assert cause in last
    assert uav.rounds, "every line is JSON"


@pytest.mark.slow
def test_a_late_burst_that_the_bridge_throws_on_as_for_a_bladerf_ends_the_node():
    with bench_for("usrp") as bench:
        device, uav = bench.radios[0], bench.node(0, UAV)
        uav.wait_for(lambda: uav.lines)
        device.refuses_late, device.tx_stall = True, 15_000
        assert uav.wait() == 1
    assert "taken no samples to transmit" in uav.errors
