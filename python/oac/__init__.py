# SPDX-License-Identifier: GPL-3.0-or-later
"""Over-the-air majority vote for GNU Radio.

The names in `__all__` are the public interface. The modules behind them may change.
"""

import importlib as _importlib
import typing as _typing

try:
    _importlib.import_module("._native", __name__)
except (ImportError, AttributeError) as _error:  # A wrong NumPy raises either.
    from .diagnosis import explain as _explain

    raise ImportError(_explain(_error)) from _error

from .aggregate.functions import aggregate
from .aggregate.result import Aggregate
from .analysis.experiment import ErrorRate, Experiment
from .analysis.monte_carlo import measure_error_rates
from .analysis.signal_quality import leakage_db, pmepr_db
from .blocks.coordinator_node import coordinator_node
from .blocks.live_view import live_view
from .blocks.mavlink_sink import mavlink_sink
from .blocks.multiple_access_channel import multiple_access_channel
from .blocks.mv_detector import mv_detector
from .blocks.ofdm_demapper import ofdm_demapper
from .blocks.ofdm_mapper import ofdm_mapper
from .blocks.radio import radio
from .blocks.responder_node import responder_node
from .blocks.round_csv_sink import round_csv_sink
from .blocks.round_display import round_display
from .blocks.round_waterfall import round_waterfall
from .blocks.sensor_field import sensor_field
from .blocks.sensor_node import sensor_node
from .blocks.simulated_uav import simulated_uav
from .blocks.uav_controller import uav_controller
from .blocks.uav_node import uav_node
from .blocks.virtual_air import virtual_air
from .blocks.vote_encoder import vote_encoder
from .blocks.vote_source import vote_source
from .channels.channel import Channel, rapp_amplifier
from .channels.measured import MeasuredResponses
from .channels.profiles import DelayProfile
from .channels.room import Room
from .channels.uplink import Uplink
from .devices.autopilot import Autopilot
from .figures.sweep import Sweep, sweep
from .files.readings import read_readings
from .files.votes import read_votes
from .flight.guidance import Guidance
from .flight.log import Flight
from .flight.mission import Mission
from .flight.mission_files import read_mission
from .flowgraphs.coordinator import Coordinator
from .flowgraphs.flight import fly
from .flowgraphs.responder import Responder
from .flowgraphs.running import run
from .link.decoding import decode
from .link.rounds import Round
from .link.settings import Link
from .link.vectors.jobs import Tally
from .link.vectors.layout import vector_link
from .link.vectors.messages import Broadcast, Request
from .sim.conditions import Conditions
from .waveform.baselines import FskScheme, GoldenbaumScheme
from .waveform.coherent import CoherentScheme
from .waveform.complementary import ComplementaryScheme, complementary_sequence
from .waveform.ofdm import Ofdm
from .waveform.scheme import Decision, Scheme
from .waveform.validity import decide

if _typing.TYPE_CHECKING:
    from . import theory

__all__ = [
    "Aggregate",
    "Autopilot",
    "Broadcast",
    "Channel",
    "CoherentScheme",
    "ComplementaryScheme",
    "Conditions",
    "Coordinator",
    "Decision",
    "DelayProfile",
    "ErrorRate",
    "Experiment",
    "Flight",
    "FskScheme",
    "GoldenbaumScheme",
    "Guidance",
    "Link",
    "MeasuredResponses",
    "Mission",
    "Ofdm",
    "Request",
    "Responder",
    "Room",
    "Round",
    "Scheme",
    "Sweep",
    "Tally",
    "Uplink",
    "aggregate",
    "complementary_sequence",
    "coordinator_node",
    "decide",
    "decode",
    "fly",
    "leakage_db",
    "live_view",
    "mavlink_sink",
    "measure_error_rates",
    "multiple_access_channel",
    "mv_detector",
    "ofdm_demapper",
    "ofdm_mapper",
    "pmepr_db",
    "radio",
    "rapp_amplifier",
    "read_mission",
    "read_readings",
    "read_votes",
    "responder_node",
    "round_csv_sink",
    "round_display",
    "round_waterfall",
    "run",
    "sensor_field",
    "sensor_node",
    "simulated_uav",
    "sweep",
    "theory",
    "uav_controller",
    "uav_node",
    "vector_link",
    "virtual_air",
    "vote_encoder",
    "vote_source",
]


def __getattr__(name: str) -> _typing.Any:
    """Load the theory, which needs SciPy, on first use."""
    if name == "theory":
        return _importlib.import_module(".theory", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
