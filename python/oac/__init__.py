# SPDX-License-Identifier: GPL-3.0-or-later
"""Over-the-air majority vote for GNU Radio.

The names in `__all__` are the public interface. The modules behind them may change.
"""

import ast as _ast
import importlib as _importlib
import typing as _typing

try:
    _importlib.import_module("._native", __name__)
except (ImportError, AttributeError) as _error:  # A wrong NumPy raises either.
    from .diagnosis import explain as _explain

    raise ImportError(_explain(_error)) from _error

# It stops running flowgraphs at exit.
_importlib.import_module(".runtime.running", __name__)

# The exports. A type checker follows these imports. At run time `__getattr__` does, on a name's
# first use, so that a program waits only for what it needs.
if _typing.TYPE_CHECKING:
    from . import theory as theory
    from .aggregation.functions import aggregate as aggregate
    from .aggregation.result import Aggregate as Aggregate
    from .analysis.experiment import ErrorRate as ErrorRate
    from .analysis.experiment import Experiment as Experiment
    from .analysis.monte_carlo import measure_error_rates as measure_error_rates
    from .analysis.signal_quality import leakage_db as leakage_db
    from .analysis.signal_quality import pmepr_db as pmepr_db
    from .analysis.sweep.result import Sweep as Sweep
    from .analysis.sweep.result import sweep as sweep
    from .beaconless.tally import Count as Count
    from .blocks.cast_source import cast_source as cast_source
    from .blocks.coordinator_node import coordinator_node as coordinator_node
    from .blocks.listen_sink import listen_sink as listen_sink
    from .blocks.live_view import live_view as live_view
    from .blocks.mavlink_sink import mavlink_sink as mavlink_sink
    from .blocks.multiple_access_channel import multiple_access_channel as multiple_access_channel
    from .blocks.mv_detector import mv_detector as mv_detector
    from .blocks.ofdm_demapper import ofdm_demapper as ofdm_demapper
    from .blocks.ofdm_mapper import ofdm_mapper as ofdm_mapper
    from .blocks.radio import radio as radio
    from .blocks.responder_node import responder_node as responder_node
    from .blocks.round_csv_sink import round_csv_sink as round_csv_sink
    from .blocks.round_display import round_display as round_display
    from .blocks.round_waterfall import round_waterfall as round_waterfall
    from .blocks.sensor_field import sensor_field as sensor_field
    from .blocks.sensor_node import sensor_node as sensor_node
    from .blocks.simulated_uav import simulated_uav as simulated_uav
    from .blocks.uav_controller import uav_controller as uav_controller
    from .blocks.uav_node import uav_node as uav_node
    from .blocks.virtual_air import virtual_air as virtual_air
    from .blocks.vote_encoder import vote_encoder as vote_encoder
    from .blocks.vote_source import vote_source as vote_source
    from .channels.channel import Channel as Channel
    from .channels.channel import rapp_amplifier as rapp_amplifier
    from .channels.measured import MeasuredResponses as MeasuredResponses
    from .channels.profiles import DelayProfile as DelayProfile
    from .channels.room import Room as Room
    from .channels.uplink import Uplink as Uplink
    from .devices.mavlink.autopilot import Autopilot as Autopilot
    from .files.tables.readings import ReadingTable as ReadingTable
    from .files.tables.readings import read_readings as read_readings
    from .files.tables.sensor_table import VoteTable as VoteTable
    from .files.tables.sensor_table import read_votes as read_votes
    from .flight.guidance import Command as Command
    from .flight.guidance import Guidance as Guidance
    from .flight.log import Flight as Flight
    from .flight.missions.mission import Mission as Mission
    from .flight.missions.reading import read_mission as read_mission
    from .flight.tuning import Tuning as Tuning
    from .flowgraphs.beaconless import cast as cast
    from .flowgraphs.beaconless import listen as listen
    from .flowgraphs.coordinator import Coordinator as Coordinator
    from .flowgraphs.flight import fly as fly
    from .flowgraphs.responder import Responder as Responder
    from .link.decoding import decode as decode
    from .link.follower import SensorStatus as SensorStatus
    from .link.leader import UavStatus as UavStatus
    from .link.mac.roster import SensorHealth as SensorHealth
    from .link.phy.rounds import Round as Round
    from .link.settings import Link as Link
    from .link.vectors.layout import vector_link as vector_link
    from .link.vectors.messages import Broadcast as Broadcast
    from .link.vectors.messages import Request as Request
    from .link.vectors.tally import Tally as Tally
    from .runtime.running import run as run
    from .sensing.anchor import Anchor as Anchor
    from .sensing.camera import Camera as Camera
    from .sensing.position import PositionSensor as PositionSensor
    from .sensing.site import read_site as read_site
    from .sim.conditions import Conditions as Conditions
    from .sim.coordinator import SimulatedCoordinator as SimulatedCoordinator
    from .sim.replay import Track as Track
    from .sim.replay import locate as locate
    from .waveform.baselines import FskScheme as FskScheme
    from .waveform.baselines import GoldenbaumScheme as GoldenbaumScheme
    from .waveform.coherent import CoherentScheme as CoherentScheme
    from .waveform.complementary import ComplementaryScheme as ComplementaryScheme
    from .waveform.complementary import complementary_sequence as complementary_sequence
    from .waveform.ofdm import Ofdm as Ofdm
    from .waveform.scheme import Decision as Decision
    from .waveform.scheme import Scheme as Scheme
    from .waveform.validity import decide as decide
else:
    _HOME_OF = {
        alias.name: statement.module
        for branch in _ast.parse(__spec__.loader.get_source(__name__)).body
        if isinstance(branch, _ast.If)
        for statement in branch.body
        for alias in statement.names
    }
    __all__ = sorted(_HOME_OF)

    def __getattr__(name: str) -> object:
        if name not in _HOME_OF:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        home = _HOME_OF[name]
        module = _importlib.import_module(f".{home or name}", __name__)
        globals()[name] = getattr(module, name) if home else module
        return globals()[name]

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
