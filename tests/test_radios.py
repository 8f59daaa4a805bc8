# SPDX-License-Identifier: GPL-3.0-or-later
"""No device is opened. The drivers are replaced by doubles that have only the real ones' calls."""

import re
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import Mock

import pytest
from gnuradio import gr, oac
from gnuradio.oac.devices import radios

HEADERS = Path(gr.prefix(), "include", "gnuradio")
TUNING = radios.Tuning(device="the-device", frequency_hz=915e6)


class Double:
    """Takes a call only if the header declares it with that many arguments."""

    def __init__(self, *headers):
        text = "".join((HEADERS / header).read_text() for header in headers)
        self.calls, self._text = {}, re.sub(r"/\*.*?\*/|(?<=\()void(?=\))", "", text, flags=re.S)

    def __getattr__(self, name):
        def call(*arguments):
            declared = re.findall(rf"\b{name}\(([^;{{]*?)\)\s*(?:const\s*)?[={{;]", self._text)
            spans = [(len(re.findall(r"[^,]+", d)), d.count("=")) for d in declared]
            assert any(most - optional <= len(arguments) <= most for most, optional in spans), name
            self.calls[name] = arguments
            return self.calls.get(name.replace("get_", "set_"), [None])[0]

        return call

    def make_it(self, *arguments):
        self.make(*arguments)
        return self


@pytest.fixture
def drivers(monkeypatch):
    if not (HEADERS / "uhd").exists() or not (HEADERS / "iio").exists():
        pytest.skip("the headers of gr-uhd and gr-iio are not installed")
    doubles = SimpleNamespace(
        stream_args=dict,
        **{
            f"usrp_{end}": Double(f"uhd/usrp_{end}.h", "uhd/usrp_block.h").make_it
            for end in ("source", "sink")
        },
        **{
            f"fmcomms2_{end}_fc32": Double(f"iio/fmcomms2_{end}.h").make_it
            for end in ("source", "sink")
        },
    )
    monkeypatch.setattr(radios, "_driver", lambda name: doubles)
    return doubles


def test_a_usrp_is_set_up_with_declared_calls_and_its_sink_knows_our_tags(drivers):
    radio = radios.open_usrp(oac.Link(), TUNING)
    assert (
        radio.sink.calls["set_center_freq"] == radio.source.calls["set_center_freq"] == (915e6, 0)
    )
    assert radio.sink.calls["make"][2] == "", "with a length tag the sink ignores tx_sob and tx_eob"
    for end, tags in (("sink", ["tx_sob", "tx_time", "tx_eob"]), ("source", ["rx_time"])):
        assert all(f'"{tag}"' in (HEADERS / f"uhd/usrp_{end}.h").read_text() for tag in tags)


def test_a_pluto_gets_small_buffers_and_manual_gain(drivers):
    radio = radios.open_pluto(oac.Link(timing="held"), TUNING)
    assert radio.source.calls["make"][2] == radio.sink.calls["make"][2] == 2048
    assert radio.source.calls["set_gain_mode"] == (0, "manual")
    assert radio.sink.calls["set_attenuation"] == (0, 30)


def test_a_missing_device_or_a_rate_that_it_cannot_do_is_named(drivers):
    drivers.usrp_source = lambda *_: Mock(get_samp_rate=lambda: 1.04e6)
    with pytest.raises(ValueError, match="nearest is 1040000"):
        radios.open_usrp(oac.Link(), TUNING)
    with pytest.raises(ValueError, match="sample rate"):
        radios.open_pluto(oac.Link(timing="held", sample_rate=5e4), TUNING)
    drivers.usrp_source = drivers.fmcomms2_source_fc32 = Mock(
        side_effect=RuntimeError("none\nfound")
    )
    for open_radio in radios.RADIOS.values():
        with pytest.raises(ValueError, match="'the-device': none found"):
            open_radio(oac.Link(timing="held"), TUNING)


def test_a_missing_driver_is_named():
    with pytest.raises(ValueError, match="gr-absent is not installed"):
        radios._driver("absent")


def test_transmitting_needs_a_frequency(monkeypatch):
    from gnuradio.oac import cli

    monkeypatch.setattr(radios, "_driver", Mock(side_effect=AssertionError("a driver was loaded")))
    flags = cli.parse(["uav", "--radio", "usrp"])
    with pytest.raises(ValueError, match="--frequency"):
        flags.run(flags)
