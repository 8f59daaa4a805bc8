# SPDX-License-Identifier: GPL-3.0-or-later
id: oac_sensor_node
label: Sensor Node
category: '[Over-the-Air Vote]/Nodes'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: link if 'link' in vars() else oac.Link()
  hide: part
- id: sensor_id
  label: Sensor ID
  dtype: int
  default: '1'
- id: reads
  label: Reads
  dtype: string
  default: position
  options: [position, votes]
  option_labels: ['Position', 'Votes']
- id: reading
  label: Reading
  dtype: raw
  default: 'None'
- id: stale_s
  label: Stale After (s)
  dtype: real
  default: '0.5'
  hide: part
- id: units
  label: Units
  category: Advanced
  dtype: string
  default: ''
  hide: part
- id: axes
  label: Axes
  category: Advanced
  dtype: string
  default: ''
  hide: part
- id: body
  label: Body
  category: Advanced
  dtype: string
  default: ''
  hide: part
- id: advance
  label: Advance
  category: Advanced
  dtype: int
  default: '0'
  hide: part
- id: carrier_correction
  label: Carrier Correction
  category: Advanced
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: part
- id: power_control
  label: Power Control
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
- id: seed
  label: Seed
  category: Advanced
  dtype: raw
  default: 'None'
  hide: part
- id: sensor
  label: Site
  category: Site
  dtype: raw
  default: 'None'
  hide: part
- id: latency_s
  label: Latency (s)
  category: Site
  dtype: real
  default: '0'
  hide: part

inputs:
- label: rx
  domain: stream
  dtype: complex
- id: reading
  domain: message
  optional: true

outputs:
- label: tx
  domain: stream
  dtype: complex

asserts:
- ${ isinstance(link, oac.Link) }
- ${ 0 <= sensor_id <= 10000 }
- ${ reads == 'votes' or reads == 'position' and link.scheme.num_votes == 3 }
- ${ reading is None or len(reading) == link.scheme.num_votes }
- ${ reading is None or reads == 'position' or set(reading) <= {-1, 0, 1} }
- ${ stale_s > 0 }
- ${ seed is None or isinstance(seed, int) and seed >= 0 }

templates:
  imports: from gnuradio import oac
  make: |-
    oac.sensor_node(${link}, ${sensor_id}, reads=${reads},
        stale_s=${stale_s if reading() is None else "float('inf')"},
        advance=${advance}, carrier_correction=${carrier_correction},
        power_control=${power_control}, continuous=${continuous}, seed=${seed},
        units=${units} or None, axes=${axes} or None, body=${body} or None,
        sensor=${sensor}, latency_s=${latency_s})
    % if reading() is not None:
    self.${id}.set_reading(${reading})
    % endif
  callbacks:
  - set_reading(${reading})

documentation: |-
  A whole sensor. Connect it in a loop with a Radio or with the Virtual Air, never straight to
  another node. It answers the UAV's beacons on the UAV's carrier, and as loud and as early as
  the UAV asks. This has not run on a radio yet.

  Input: received samples, and readings as vectors, or as lines of text in a string or a
    PDU.
  Output: samples to transmit. Timed bursts have tx_sob, tx_time and tx_eob tags.

  Parameters:
    Link: the ID of a Radio Link block, with the same settings on every node.
    Sensor ID: different for each sensor, up to the UAV's Sensors.
    Reads: what a reading holds: x y z in metres, or the votes.
    Reading: one that never goes stale, such as (a, b, -1), where a and b are the IDs of
      widgets. With None, readings come from the message port.
    Stale After (s): the sensor stays out of the vote once its reading is this old.
    Units: of positions in lines of text, such as mm. Empty is the format's, or m.
    Axes: where their x, y and z point, such as ned. Empty is the format's, or enu.
    Body: the one to follow, if the lines hold several.
    Advance: samples by which to send early at first. The sensor then finds its own timing.
    Carrier Correction: No stays on the radio's own carrier, to show what it is worth.
    Power Control: No keeps the starting gain, to show what it is worth.
    Continuous Output: Yes puts zeros between bursts, as a file or ZeroMQ sink needs.
      Default does so only if held, unless a USRP or IIO sink follows.
    Seed: a whole number makes runs repeat. None draws fresh entropy.
    Site: a site file's name in quotes, or a list of oac.Camera and oac.Anchor. The node reads
      the pixels or ranges of the one with its ID. None reads positions.
    Latency (s): from a reading's capture until the node is given it.

  Can change while running: Reading.
  Fixed at the start: Link, Sensor ID, Reads, Stale After (s), Units, Axes, Body, Advance,
    Carrier Correction, Power Control, Continuous Output, Seed, Site, Latency (s).

file_format: 1
