# SPDX-License-Identifier: GPL-3.0-or-later
id: oac_uav_node
label: UAV Node
category: '[Over-the-Air Vote]/Nodes'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: link if 'link' in vars() else oac.Link()
  hide: part
- id: waypoints
  label: Waypoints (m)
  dtype: raw
  default: '[(1, 1, 6), (1, 4, 6), (6, 4, 6), (6, 4, 0)]'
- id: num_sensors
  label: Sensors
  dtype: int
  default: '5'
- id: quorum
  label: Quorum
  dtype: raw
  default: 'None'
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
- id: record
  label: Record To
  dtype: file_save
  default: ''
  hide: part
- id: frequency_hz
  label: Frequency (Hz)
  category: Advanced
  dtype: raw
  default: 'None'
  hide: part
- id: failsafe
  label: Failsafe
  category: Advanced
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: part
- id: continuous
  label: Continuous Output
  category: Advanced
  dtype: raw
  default: 'None'
  options: ['None', 'True', 'False']
  option_labels: ['Default', 'Yes', 'No']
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
- label: rx
  domain: stream
  dtype: complex
- id: mission
  domain: message
  optional: true
- id: vehicle
  domain: message
  optional: true

outputs:
- label: tx
  domain: stream
  dtype: complex
- id: command
  domain: message
  optional: true
- id: round
  domain: message
  optional: true

asserts:
- ${ isinstance(link, oac.Link) }
- ${ waypoints is None or isinstance(waypoints, oac.Mission) or oac.Mission(waypoints) }
- ${ waypoints is None or link.scheme.num_votes == 3 }
- ${ oac.Guidance(cruise_speed=cruise_speed, fence=fence) }
- ${ 1 <= num_sensors <= 10000 }
- ${ quorum is None or 0 <= quorum <= num_sensors + 1 }
- ${ hover_s >= 0 }
- ${ update_rate > 0 }
- ${ max_speed > 0 }
- ${ arrival_rounds >= 1 }
- ${ noise_variance >= 0 }

templates:
  imports: from gnuradio import oac
  make: |-
    oac.uav_node(${link}, ${waypoints}, num_sensors=${num_sensors}, control=${control},
        hover_s=${hover_s}, update_rate=${update_rate}, max_speed=${max_speed},
        arrival_rounds=${arrival_rounds}, noise_variance=${noise_variance}, record=${record},
        frequency_hz=${frequency_hz}, failsafe=${failsafe}, continuous=${continuous},
        quorum=${quorum}, cruise_speed=${cruise_speed}, fence=${fence}, tuning=${tuning},
        fusion=${fusion}, calibration_error_m=${calibration_error_m})
  callbacks:
  - set_waypoints(${waypoints})

documentation: |-
  The UAV's end of the link. Connect it in a loop with a Radio or with the Virtual Air, never
  straight to another node. It sends the beacons, which its receiver must hear, aligns the
  sensors' power, reads the majorities and steers by them. This has not run on a radio or a
  vehicle yet.

  Input: received samples. A mission message replaces the waypoints. A vehicle message from
    the MAVLink Sink pauses the mission while the autopilot does not obey.
  Output: samples to transmit, and each round a command message and a round message with the
    votes.

  Parameters:
    Link: the ID of a Radio Link block, with the same settings on every node.
    Waypoints (m): a list of x, y, z, or an oac.Mission. None reads plain votes, and the node
      then never takes waypoints.
    Sensors: the highest id to poll.
    Quorum: the UAV holds still while fewer sensors vote. None is most of those it has found,
      or inside a fence most of all Sensors.
    Control: Sign is the paper's law. Margin hovers more steadily if the sensors' errors are
      fresh each round. Track follows straight legs, and is the one for a real vehicle.
    Hover (s): at the last waypoint before the flowgraph ends. May be float('inf').
    Update Rate (m/s): the speed that a majority commands under Sign.
    Max Speed (m/s): on each axis.
    Cruise Speed (m/s): of Track along a leg.
    Fence (m): ((x0, x1), (y0, y1), (z0, z1)), or None. The mission ends before the UAV would
      leave this box.
    Arrival Rounds: over which the votes must balance. A weak link needs more.
    Assumed Variance (m^2): of a sensor's estimate, for Margin and Track.
    Tuning File: the constants of Margin and Track that differ from oac.Tuning's, as JSON.
    Record To: a SigMF recording of the input, which must not exist yet.
    Frequency (Hz): only noted in the recording.
    Failsafe: hold still when nobody answers.
    Continuous Output: Yes puts zeros between bursts, as a file or ZeroMQ sink needs.
      Default does so only if held, unless a USRP or IIO sink follows.
    Fusion: Yes flies on cameras, anchors or late positions, under Track. The node turns it on
      by itself if all its sensors are cameras or anchors.
    Calibration Error (m): how far each sensor's readings may be off for good, under Fusion.
      None is 0.02.

  Can change while running: Waypoints (m).
  Fixed at the start: Link, Sensors, Quorum, Control, Hover (s), Update Rate (m/s), Max Speed
    (m/s), Cruise Speed (m/s), Fence (m), Arrival Rounds, Assumed Variance (m^2), Tuning File,
    Record To, Frequency (Hz), Failsafe, Continuous Output, Fusion, Calibration Error (m).

file_format: 1
