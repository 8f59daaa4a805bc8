# SPDX-License-Identifier: GPL-3.0-or-later
id: oac_ofdm_demapper
label: OFDM Demapper
category: '[Over-the-Air Vote]/OFDM'
flags: [python]

parameters:
- id: ofdm
  label: OFDM Layout
  dtype: raw
  default: ofdm if 'ofdm' in vars() else oac.Ofdm()
  hide: part
- id: sync_tag
  label: Sync Tag
  dtype: string
  default: ''
  hide: part
- id: num_symbols
  label: Symbols a Round
  category: Advanced
  dtype: raw
  default: 'None'
  hide: part
- id: quiet_symbols
  label: Quiet Symbols
  category: Advanced
  dtype: int
  default: '0'
  hide: part

inputs:
- label: in
  domain: stream
  dtype: complex

outputs:
- label: grid
  domain: stream
  dtype: complex
  vlen: ${ ofdm.num_subcarriers }
- label: floor
  domain: stream
  dtype: float
  optional: true

asserts:
- ${ isinstance(ofdm, oac.Ofdm) }
- ${ num_symbols is None or num_symbols >= 1 }
- ${ quiet_symbols == 0 or num_symbols and 0 < quiet_symbols <= 64 }

templates:
  imports: from gnuradio import oac
  make: |-
    oac.ofdm_demapper(${ofdm}, sync_tag=${sync_tag}, num_symbols=${num_symbols},
        quiet_symbols=${quiet_symbols})

documentation: |-
  Demodulates OFDM symbols.

  Input: samples.
  Output: a vector of subcarriers a symbol, and optionally the symbol's noise floor.

  Parameters:
    OFDM Layout: the ID of an OFDM Layout block, the same at both ends.
    Sync Tag: the key of a tag on the first sample of a prefix. If empty, the first sample
      starts a symbol.
    Symbols a Round: with it, each tag yields one round and no more.
    Quiet Symbols: before and after each round. They raise the noise floor if another system
      is heard. Needs Symbols a Round.

  Fixed at the start: OFDM Layout, Sync Tag, Symbols a Round, Quiet Symbols.

file_format: 1
