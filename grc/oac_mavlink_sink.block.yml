# SPDX-License-Identifier: GPL-3.0-or-later
id: oac_mavlink_sink
label: MAVLink Sink
category: '[Over-the-Air Vote]/Flight'
flags: [python]

parameters:
- id: url
  label: URL
  dtype: string
  default: 'udpin:127.0.0.1:14540'
- id: yaw_deg
  label: Yaw (degrees)
  dtype: real
  default: '0'
- id: send
  label: Send
  dtype: enum
  default: "'velocity'"
  options: ["'velocity'", "'position'", "'both'"]
  option_labels: [Velocity, Position, Both]
- id: origin
  label: Origin
  category: Advanced
  dtype: raw
  default: None
  hide: part
- id: timeout_s
  label: Timeout (s)
  category: Advanced
  dtype: real
  default: '0.1'
  hide: part

inputs:
- id: command
  domain: message

outputs:
- id: vehicle
  domain: message
  optional: true

asserts:
- ${ url.startswith(('udp', 'tcp', '/dev/', 'COM')) }
- ${ timeout_s > 0 }

templates:
  imports: from gnuradio import oac
  make: |-
    oac.mavlink_sink(
        ${url}, yaw_deg=${yaw_deg}, timeout_s=${timeout_s}, send=${send}, origin=${origin})

documentation: |-
  Streams each command's velocity to ArduCopter or PX4, and zero when commands stop. It steers
  only while the vehicle is armed, in the air, and in Guided or Offboard mode. It never arms the
  vehicle or changes its mode. This has not run on a vehicle yet.

  Input: command messages.
  Output: vehicle messages, which say whether the vehicle may be steered, and give its measured
    velocity. Connect them to the controller, so that the mission waits while it may not.

  Parameters:
    URL: udpin:HOST:PORT, udpout:HOST:PORT, tcp:HOST:PORT, or a serial device.
    Yaw (degrees): of the mission's x axis, anticlockwise from east.
    Send: Velocity steers. Position gives the autopilot the estimate of track control, in place
      of GPS. Both does both.
    Origin: (latitude, longitude, altitude in m) of the mission's (0, 0, 0), for an ArduCopter
      that is sent positions. None takes a simulator's own place, or else Greenwich.
    Timeout (s): how long a velocity stands, unless three periods are longer.

  Fixed at the start: URL, Yaw (degrees), Send, Origin, Timeout (s).

file_format: 1
