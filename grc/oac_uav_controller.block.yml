# SPDX-License-Identifier: GPL-3.0-or-later
id: oac_uav_controller
label: UAV Controller
category: '[Over-the-Air Vote]'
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
  options: [sign, margin]
  option_labels: ['Sign', 'Margin']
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

inputs:
- label: votes
  domain: stream
  dtype: byte
  vlen: 3
- label: margin
  domain: stream
  dtype: float
  vlen: 3
  optional: ${ control != 'margin' }
- label: energy
  domain: stream
  dtype: float
  vlen: 3
  optional: ${ control != 'margin' }
- id: mission
  domain: message
  optional: true

outputs:
- id: command
  domain: message
  optional: true

asserts:
- ${ oac.Mission(waypoints) }
- ${ 1e-4 <= period_s <= 10 }
- ${ hover_s >= 0 }
- ${ update_rate > 0 }
- ${ max_speed > 0 }
- ${ arrival_rounds >= 1 }
- ${ noise_variance >= 0 }

templates:
  imports: from gnuradio import oac
  make: |-
    oac.uav_controller(${waypoints}, period_s=${period_s}, control=${control},
        hover_s=${hover_s}, update_rate=${update_rate}, max_speed=${max_speed},
        arrival_rounds=${arrival_rounds}, noise_variance=${noise_variance})
  callbacks:
  - set_waypoints(${waypoints})

documentation: |-
  Flies through waypoints on the detected votes alone. It holds still on an invalid round,
  and ends the flowgraph with the mission.

  Input: 3 votes, and optionally their margins and energies. A mission message replaces the
    waypoints.
  Output: a command message each round: round, valid, velocity, period_s, waypoint,
    waypoint_index, done, votes.

  Parameters:
    Waypoints (m): a list of x, y, z. It can change while running.
    Period (s): between rounds.
    Control: Sign is the paper's law. Margin is faster and steadier, and needs the margins
      and energies.
    Hover (s): at the last waypoint before the flowgraph ends. May be float('inf').
    Update Rate (m/s): the speed that a majority commands.
    Max Speed (m/s): on each axis.
    Arrival Rounds: over which the votes must balance. A weak link needs more.
    Assumed Variance (m^2): of a sensor's estimate, for margin control.

file_format: 1
