# SPDX-License-Identifier: GPL-3.0-or-later
"""The blocks between the sensors' answers and the receiver's decisions."""

from typing import Any, NamedTuple

import numpy as np
from gnuradio import gr
from numpy.typing import ArrayLike

from .. import checks
from ..blocks.multiple_access_channel import multiple_access_channel
from ..blocks.mv_detector import mv_detector
from ..blocks.ofdm_demapper import ofdm_demapper
from ..blocks.ofdm_mapper import ofdm_mapper
from ..blocks.vote_encoder import vote_encoder
from ..channels.uplink import Uplink
from ..waveform.ofdm import has_unused_bins


class UplinkConfig(NamedTuple):
    """How the answers are carried. See `oac.fly` and `multiple_access_channel`."""

    uplink: Uplink
    values: bool
    failsafe: bool
    outages: list[tuple[int, int]]
    num_dead: int
    interference: ArrayLike | None
    seeds: list[int]
    gated: bool = False  # a second output of the source silences sensors


def connect_uplink(graph: Any, source: Any, sink: Any, config: UplinkConfig) -> None:
    """From a stream of every sensor's answer to the four outputs of the detector."""
    uplink = config.uplink
    scheme, ofdm, antennas = uplink.scheme, uplink.ofdm, uplink.channel.num_antennas
    # Without unused subcarriers there is no noise floor to hold an answer against.
    quiet = int(config.failsafe and has_unused_bins(ofdm))
    air = multiple_access_channel(
        scheme,
        ofdm,
        uplink.num_sensors,
        snr_db=uplink.snr_db,
        channel=uplink.channel,
        seed=config.seeds[0],
        quiet_symbols=quiet,
        outages=config.outages,
        num_dead=config.num_dead,
    )
    encoder = vote_encoder(
        scheme, seed=config.seeds[1], values=config.values, num_sensors=uplink.num_sensors
    )
    detector = mv_detector(scheme, num_sensors=uplink.num_sensors, num_antennas=antennas)
    graph.connect(source, encoder)
    graph.connect(_sent(graph, source, encoder, config), ofdm_mapper(ofdm), air)
    for antenna in range(antennas):
        demapper = ofdm_demapper(ofdm, num_symbols=scheme.num_symbols, quiet_symbols=quiet)
        graph.connect(_received(graph, (air, antenna), config), demapper)
        for port in range(1 + quiet):
            graph.connect((demapper, port), (detector, port * antennas + antenna))
    for port in range(4):
        graph.connect((detector, port), (sink, port))


def _sent(graph: Any, source: Any, encoder: Any, config: UplinkConfig) -> Any:
    if not config.gated:
        return encoder
    from gnuradio import blocks

    width, symbols = config.uplink.scheme.num_subcarriers, config.uplink.scheme.num_symbols
    gate, repeat = blocks.multiply_cc(width), blocks.repeat(gr.sizeof_gr_complex, width * symbols)
    graph.connect(encoder, gate)
    graph.connect(
        (source, 1), repeat, blocks.stream_to_vector(gr.sizeof_gr_complex, width), (gate, 1)
    )
    return gate


def _received(graph: Any, antenna: Any, config: UplinkConfig) -> Any:
    if config.interference is None:
        return antenna
    from gnuradio import blocks

    samples = np.ravel(checks.complex_array("interference", config.interference))
    if not len(samples):
        raise ValueError("interference must hold at least one sample")
    adder = blocks.add_cc()
    graph.connect(antenna, adder)
    graph.connect(blocks.vector_source_c(samples, repeat=True), (adder, 1))
    return adder
