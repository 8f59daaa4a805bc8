# SPDX-License-Identifier: GPL-3.0-or-later
id: oac_virtual_air
label: Virtual Air
category: '[Over-the-Air Vote]/Radios'
flags: [python, throttle]

parameters:
- id: link
  label: Link
  dtype: raw
  default: link if 'link' in vars() else oac.Link()
  hide: part
- id: num_sensors
  label: Sensors
  dtype: int
  default: '5'
- id: channel
  label: Channel
  dtype: raw
  default: 'None'
  options: ['None', '''flat''', '''phase''', '''rician''', '''epa''', '''eva''', '''etu''']
  option_labels: ['Default', 'Flat', 'Phase only', 'Rician', 'EPA', 'EVA', 'ETU']
- id: speed
  label: Speed
  dtype: real
  default: '1'
- id: ppm
  label: Oscillator Error (ppm)
  category: Radios
  dtype: real
  default: '25'
  hide: part
- id: frequency_hz
  label: Frequency (Hz)
  category: Radios
  dtype: real
  default: '2.4e9'
  hide: part
- id: gain_spread_db
  label: Gain Spread (dB)
  category: Radios
  dtype: real
  default: '10'
  hide: part
- id: radio_delay
  label: Radio Delay
  category: Radios
  dtype: int
  default: '50'
  hide: part
- id: antenna_spacing_m
  label: Antenna Spacing (m)
  category: Radios
  dtype: raw
  default: 'None'
  hide: part
- id: tx_power_dbm
  label: Transmit Power (dBm)
  category: Radios
  dtype: raw
  default: 'None'
  hide: part
- id: coupling_db
  label: Own Coupling (dB)
  category: Radios
  dtype: real
  default: '-15'
  hide: part
- id: leakage_db
  label: Idle Leakage (dB)
  category: Radios
  dtype: raw
  default: 'None'
  hide: part
- id: outages_s
  label: Outages (s)
  category: Advanced
  dtype: raw
  default: '[]'
  hide: part
- id: outsider
  label: Outsider
  category: Advanced
  dtype: raw
  default: 'None'
  options: ['None', '''ballot''', '''forge''', '''replay''']
  option_labels: ['None', 'Ballot', 'Forge', 'Replay']
  hide: part
- id: seed
  label: Seed
  category: Advanced
  dtype: raw
  default: 'None'
  hide: part

inputs:
- label: uav
  domain: stream
  dtype: complex
- label: sensor
  domain: stream
  dtype: complex
  multiplicity: ${ num_sensors }
- id: position
  domain: message
  optional: true

outputs:
- label: uav
  domain: stream
  dtype: complex
- label: sensor
  domain: stream
  dtype: complex
  multiplicity: ${ num_sensors }

asserts:
- ${ isinstance(link, oac.Link) }
- ${ 1 <= num_sensors <= 64 }
- ${ channel is None or isinstance(channel, oac.Channel) or oac.Channel(channel) }
- ${ speed > 0 }
- ${ 0 <= ppm <= 200 }
- ${ 0 <= gain_spread_db <= 60 }
- ${ 0 <= radio_delay <= 10000 }
- ${ seed is None or isinstance(seed, int) and seed >= 0 }

templates:
  imports: from gnuradio import oac
  make: |-
    oac.virtual_air(${link}, ${num_sensors}, channel=${channel}, speed=${speed}, ppm=${ppm},
        frequency_hz=${frequency_hz}, gain_spread_db=${gain_spread_db},
        radio_delay=${radio_delay}, antenna_spacing_m=${antenna_spacing_m},
        tx_power_dbm=${tx_power_dbm}, coupling_db=${coupling_db}, leakage_db=${leakage_db},
        outages_s=${outages_s}, outsider=${outsider}, seed=${seed})
  callbacks:
  - set_speed(${speed})

documentation: |-
  Joins a UAV Node and Sensor Nodes in one flowgraph, in place of their radios. Connect each
  node in a loop with it: from an output to the node, and back to the input of the same name.
  Every node gets an oscillator, a clock and converters of its own. Time passes only when all
  nodes have answered, so a slow machine loses no rounds, and no Throttle is needed.

  Input: the samples that each node transmits. A position message moves the UAV in a Room.
  Output: the samples that each node receives.

  Parameters:
    Link: the ID of a Radio Link block, with the same settings on every node.
    Sensors: how many Sensor Nodes are connected, up to 64.
    Channel: a kind of fading, the ID of a Room, or the ID of a Channel and Faults block without
      faults. Default is EPA that never changes.
    Speed: simulated seconds in a real one, at most. 0.1 is slow motion, and float('inf') is as
      fast as it can go.
    Oscillator Error (ppm): each node's is off by up to this much. Lower it with the sample
      rate.
    Frequency (Hz): of the carrier, which turns that error into a carrier offset.
    Gain Spread (dB): each sensor's gain is off by up to this much.
    Radio Delay: samples by which a timed burst is later than its timestamp.
    Antenna Spacing (m): in a Room, between each radio's antennas for sending and receiving. 0
      is one antenna. None is 0.025.
    Transmit Power (dBm): in a Room, each radio's at full scale. With None the gains are set to
      suit the paths.
    Own Coupling (dB): from a radio's transmitter to its own receiver.
    Idle Leakage (dB): an idle transmitter's carrier, against its full scale. None is none on a
      timed link. On a held one it is -45, less any back-off that the scheme's peaks need.
    Outages (s): pairs of times between which no sensor is heard.
    Outsider: a transmitter without the key, at 10 times a sensor's power.
    Seed: a whole number makes runs repeat. None draws fresh entropy.

  Can change while running: Speed.
  Fixed at the start: Link, Sensors, Channel, Oscillator Error (ppm), Frequency (Hz), Gain
    Spread (dB), Radio Delay, Antenna Spacing (m), Transmit Power (dBm), Own Coupling (dB), Idle
    Leakage (dB), Outages (s), Outsider, Seed.

file_format: 1
