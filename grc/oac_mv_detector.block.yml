# SPDX-License-Identifier: GPL-3.0-or-later
id: oac_mv_detector
label: Majority Detector
category: '[Over-the-Air Vote]/Votes'
flags: [python]

parameters:
- id: scheme
  label: Scheme
  dtype: raw
  default: scheme if 'scheme' in vars() else oac.ComplementaryScheme()
  hide: part
- id: num_sensors
  label: Sensors
  dtype: raw
  default: 'None'
  hide: part
- id: num_antennas
  label: Antennas
  dtype: int
  default: '1'
  hide: part

inputs:
- label: grid
  domain: stream
  dtype: complex
  vlen: ${ scheme.num_subcarriers }
  multiplicity: ${ num_antennas }
- label: floor
  domain: stream
  dtype: float
  multiplicity: ${ num_antennas }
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
- label: valid
  domain: stream
  dtype: byte
  optional: true

asserts:
- ${ 1 <= num_antennas <= 16 }
- ${ isinstance(scheme, oac.Scheme) }
- ${ num_sensors is None or 1 <= num_sensors <= 10000 }
- ${ num_sensors or not isinstance(scheme, (oac.GoldenbaumScheme, oac.CoherentScheme)) }
- ${ bool(num_sensors) or getattr(scheme, 'groups', 1) == 1 }

templates:
  imports: from gnuradio import oac
  make: |-
    oac.mv_detector(${scheme}, num_sensors=${num_sensors}, num_antennas=${num_antennas})

documentation: |-
  Reads every majority from the summed energy, with no channel estimate.

  Input: subcarriers, and optionally their noise floor. With that, a round in which nobody
    answered is invalid.
  Output: votes, and optionally margins (ayes less noes), energies (sensors plus noise) and a
    byte that is 1 if the round is valid. Connect them in this order, without gaps. An invalid
    round is 0 on every output.

  Parameters:
    Scheme: the ID of a scheme block, the same at both ends.
    Sensors: only groups, Goldenbaum's scheme and the coherent one need their number.
    Antennas: how many receive antennas, up to 16. Each needs its own OFDM Demapper, and their
      energies are averaged.

  Fixed at the start: Scheme, Sensors, Antennas.

file_format: 1
