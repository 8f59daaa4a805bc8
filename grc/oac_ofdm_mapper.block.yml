# SPDX-License-Identifier: GPL-3.0-or-later
id: oac_ofdm_mapper
label: OFDM Mapper
category: '[Over-the-Air Vote]/OFDM'
flags: [python]

parameters:
- id: ofdm
  label: OFDM Layout
  dtype: raw
  default: ofdm if 'ofdm' in vars() else oac.Ofdm()
  hide: part

inputs:
- label: grid
  domain: stream
  dtype: complex
  vlen: ${ ofdm.num_subcarriers }

outputs:
- label: out
  domain: stream
  dtype: complex

asserts:
- ${ isinstance(ofdm, oac.Ofdm) }

templates:
  imports: from gnuradio import oac
  make: |-
    oac.ofdm_mapper(${ofdm})

documentation: |-
  Modulates OFDM symbols with a unitary DFT.

  Input: a vector of subcarriers.
  Output: its samples, the cyclic prefix first.

  Parameters:
    OFDM Layout: the ID of an OFDM Layout block, the same at both ends.

  Fixed at the start: OFDM Layout.

file_format: 1
