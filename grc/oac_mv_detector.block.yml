# SPDX-License-Identifier: GPL-3.0-or-later
id: oac_mv_detector
label: Majority Detector
category: '[Over-the-Air Vote]'
flags: [python]

parameters:
- id: scheme
  label: Scheme
  dtype: raw
  default: scheme
  hide: part
- id: num_sensors
  label: Sensors
  dtype: raw
  default: 'None'
  hide: part

inputs:
- label: grid
  domain: stream
  dtype: complex
  vlen: ${ scheme.num_subcarriers }
- label: floor
  domain: stream
  dtype: float
  optional: true

outputs:
- label: votes
  domain: stream
  dtype: byte
  vlen: ${ scheme.num_votes }
- label: margin
  domain: stream
  dtype: float
  vlen: ${ scheme.num_votes }
  optional: true
- label: energy
  domain: stream
  dtype: float
  vlen: ${ scheme.num_votes }
  optional: true

asserts:
- ${ isinstance(scheme, oac.Scheme) }
- ${ num_sensors is None or 1 <= num_sensors <= 10000 }
- ${ num_sensors or not isinstance(scheme, oac.GoldenbaumScheme) }

templates:
  imports: from gnuradio import oac
  make: |-
    oac.mv_detector(${scheme}, num_sensors=${num_sensors})

documentation: |-
  Reads every majority from the summed energy, with no channel estimate.

  Input: subcarriers, and optionally their noise floor. With that, a round in which nobody
    answered is invalid.
  Output: votes, and optionally margins (ayes less noes) and then energies (sensors plus
    noise). An invalid round is all zeros.

  Parameters:
    Scheme: the ID of a scheme block, the same at both ends.
    Sensors: only Goldenbaum's scheme needs their number.

file_format: 1
