# SPDX-License-Identifier: GPL-3.0-or-later
id: oac_mavlink_sink
label: MAVLink Sink
category: '[Over-the-Air Vote]'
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
- id: timeout_s
  label: Timeout (s)
  category: Advanced
  dtype: real
  default: '0.1'
  hide: part

inputs:
- id: command
  domain: message

asserts:
- ${ url.startswith(('udp', 'tcp', '/dev/', 'COM')) }
- ${ timeout_s > 0 }

templates:
  imports: from gnuradio import oac
  make: |-
    oac.mavlink_sink(${url}, yaw_deg=${yaw_deg}, timeout_s=${timeout_s})

documentation: |-
  Streams each command's velocity to PX4 or ArduPilot, and zero when commands stop. It never
  arms the vehicle or changes its mode. This has not run on a vehicle yet.

  Input: command messages.
  Output: none in the flowgraph.

  Parameters:
    URL: udpin:HOST:PORT, udpout:HOST:PORT, tcp:HOST:PORT, or a serial device.
    Yaw (degrees): of the mission's x axis, anticlockwise from east.
    Timeout (s): how long a velocity stands, unless three periods are longer.

file_format: 1
