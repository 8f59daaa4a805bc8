# SPDX-License-Identifier: GPL-3.0-or-later
id: oac_vote_encoder
label: Vote Encoder
category: '[Over-the-Air Vote]/Votes'
flags: [python]

parameters:
- id: scheme
  label: Scheme
  dtype: raw
  default: scheme if 'scheme' in vars() else oac.ComplementaryScheme()
  hide: part
- id: values
  label: Input
  dtype: enum
  default: 'False'
  options: ['False', 'True']
  option_labels: [Votes, Real values]
  option_attributes:
    type: [byte, float]
  hide: part
- id: sensor_id
  label: Sensor ID
  category: Groups
  dtype: raw
  default: 'None'
  hide: part
- id: num_sensors
  label: Sensors
  category: Groups
  dtype: raw
  default: 'None'
  hide: part
- id: seed
  label: Seed
  category: Advanced
  dtype: raw
  default: 'None'
  hide: part

inputs:
- label: votes
  domain: stream
  dtype: ${ values.type }
  vlen: ${ scheme.num_votes }

outputs:
- label: grid
  domain: stream
  dtype: complex
  vlen: ${ scheme.num_subcarriers }

asserts:
- ${ isinstance(scheme, oac.Scheme) }
- ${ getattr(scheme, 'groups', 1) == 1 or bool(sensor_id or num_sensors) }
- ${ seed is None or isinstance(seed, int) and seed >= 0 }

templates:
  imports: from gnuradio import oac
  make: |-
    oac.vote_encoder(${scheme}, seed=${seed}, values=${values}, sensor_id=${sensor_id},
        num_sensors=${num_sensors})

documentation: |-
  Encodes one sensor's ballot. Sensors must not share a seed.

  Input: a vector of votes, each -1, 0 or +1, where any other value abstains. Or a vector of
    real values, which are clipped to the range -1 to 1.
  Output: the scheme's symbols, each a vector of subcarriers.

  Parameters:
    Scheme: the ID of a scheme block, the same at both ends.
    Input: votes (bytes), or real values (floats). The detector's margin estimates the sum of
      either over the sensors.
    Sensor ID: with groups, whose ballots these are, from 1.
    Sensors: with groups, how many take turns on this stream, as for the channel.
    Seed: a whole number makes runs repeat. None draws fresh entropy.

  Fixed at the start: Scheme, Input, Sensor ID, Sensors, Seed.

file_format: 1
