# SPDX-License-Identifier: GPL-3.0-or-later
id: oac_uav_controller
label: UAV Controller
category: '[Over-the-Air Vote]/Flight'
flags: [python]

parameters:
- id: waypoints
  label: Waypoints (m)
  dtype: raw
  default: '[(1, 1, 6), (1, 4, 6), (6, 4, 6), (6, 4, 0)]'
- id: period_s
  label: Period (s)
  dtype: real
  default: '0.01'
  hide: part
- id: control
  label: Control
  dtype: string
  default: sign
  options: [sign, margin, track]
  option_labels: ['Sign', 'Margin', 'Track']
- id: hover_s
  label: Hover (s)
  dtype: real
  default: '0'
  hide: part
- id: update_rate
  label: Update Rate (m/s)
  dtype: real
  default: '2'
  hide: part
- id: max_speed
  label: Max Speed (m/s)
  dtype: real
  default: '3'
  hide: part
- id: cruise_speed
  label: Cruise Speed (m/s)
  dtype: real
  default: '2'
  hide: ${ 'part' if control == 'track' else 'all' }
- id: fence
  label: Fence (m)
  dtype: raw
  default: 'None'
  hide: part
- id: quorum
  label: Quorum
  dtype: int
  default: '0'
  hide: part
- id: num_sensors
  label: Sensors
  dtype: raw
  default: 'None'
  hide: part
- id: arrival_rounds
  label: Arrival Rounds
  category: Advanced
  dtype: int
  default: '30'
  hide: part
- id: noise_variance
  label: 'Assumed Variance (m^2)'
  category: Advanced
  dtype: real
  default: '2'
  hide: part
- id: tuning
  label: Tuning File
  category: Advanced
  dtype: file_open
  default: ''
  hide: part
- id: fusion
  label: Fusion
  category: Site
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: part
- id: calibration_error_m
  label: Calibration Error (m)
  category: Site
  dtype: raw
  default: 'None'
  hide: part

inputs:
- label: votes
  domain: stream
  dtype: byte
  vlen: 3
- label: margin
  domain: stream
  dtype: float
  vlen: 3
  optional: ${ control == 'sign' }
- label: energy
  domain: stream
  dtype: float
  vlen: 3
  optional: ${ control == 'sign' }
- label: valid
  domain: stream
  dtype: byte
  optional: true
- id: mission
  domain: message
  optional: true
- id: vehicle
  domain: message
  optional: true

outputs:
- id: command
  domain: message
  optional: true

asserts:
- ${ isinstance(waypoints, oac.Mission) or oac.Mission(waypoints) }
- ${ oac.Guidance(cruise_speed=cruise_speed, fence=fence, quorum=quorum) }
- ${ 1e-4 <= period_s <= 10 }
- ${ hover_s >= 0 }
- ${ num_sensors is None or num_sensors >= 1 }
- ${ update_rate > 0 }
- ${ max_speed > 0 }
- ${ arrival_rounds >= 1 }
- ${ noise_variance >= 0 }

templates:
  imports: from gnuradio import oac
  make: |-
    oac.uav_controller(${waypoints}, period_s=${period_s}, control=${control},
        hover_s=${hover_s}, update_rate=${update_rate}, max_speed=${max_speed},
        arrival_rounds=${arrival_rounds}, noise_variance=${noise_variance},
        cruise_speed=${cruise_speed}, fence=${fence}, quorum=${quorum}, tuning=${tuning},
        num_sensors=${num_sensors},
        fusion=${fusion}, calibration_error_m=${calibration_error_m})
  callbacks:
  - set_waypoints(${waypoints})

documentation: |-
  Flies through waypoints on the detected votes alone. It holds still on an invalid round,
  and ends the flowgraph with the mission.

  Input: the detector's votes, and optionally its margins, energies and valid flag. A mission
    message replaces the waypoints. A vehicle message, from MAVLink Sink, pauses the mission
    while the autopilot does not obey.
  Output: a command message each round, with the velocity to fly. Track control adds its
    estimate of the position, and the next question for the sensors.

  Parameters:
    Waypoints (m): a list of x, y, z, or an oac.Mission.
    Period (s): the time between rounds.
    Control: Sign is the paper's law. Margin hovers more steadily if the sensors' errors are
      fresh each round. Track follows straight legs, and is the one for a real vehicle. Margin
      and Track need the margins and energies.
    Hover (s): the stay at the last waypoint before the flowgraph ends. May be float('inf').
    Update Rate (m/s): the speed that a majority commands under Sign.
    Max Speed (m/s): no law commands more on any axis.
    Cruise Speed (m/s): of Track along a leg.
    Fence (m): ((x0, x1), (y0, y1), (z0, z1)), or None. The mission ends before the UAV would
      leave this box.
    Quorum: the UAV holds still while the received energy shows fewer sensors than this. It
      needs the complementary scheme, and the margins and energies.
    Sensors: how many there are, or None. With it and no Quorum, a flight inside a fence needs
      more than half of them, as every other flight does.
    Arrival Rounds: over which the votes must balance at a waypoint. A weak link needs more.
    Assumed Variance (m^2): of a sensor's error. Margin relies on it, and Track starts from it.
    Tuning File: the constants of Margin and Track that differ from oac.Tuning's, as JSON.
    Fusion: Yes flies on cameras, anchors or late positions, under Track.
    Calibration Error (m): how far each sensor's readings may be off for good, under Fusion.
      None is 0.02.

  Can change while running: Waypoints (m).
  Fixed at the start: Period (s), Control, Hover (s), Update Rate (m/s), Max Speed (m/s), Cruise
    Speed (m/s), Fence (m), Quorum, Sensors, Arrival Rounds, Assumed Variance (m^2), Tuning
    File, Fusion, Calibration Error (m).

file_format: 1
