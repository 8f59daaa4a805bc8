# SPDX-License-Identifier: GPL-3.0-or-later
id: oac_ofdm
label: OFDM Layout
category: '[Over-the-Air Vote]/OFDM'
flags: [show_id, python]

parameters:
- id: num_subcarriers
  label: Subcarriers
  dtype: int
  default: scheme.num_subcarriers if 'scheme' in vars() else 64
- id: fft_len
  label: FFT Length
  dtype: int
  default: '128'
- id: cp_len
  label: Prefix Length
  dtype: int
  default: '32'
- id: dc_gap
  label: DC Gap
  dtype: int
  default: '0'
  hide: part

asserts:
- ${ num_subcarriers + dc_gap <= fft_len }
- ${ 0 <= cp_len <= fft_len }
- ${ dc_gap >= 0 }

value: >-
  ${ oac.Ofdm(num_subcarriers, fft_len, cp_len, dc_gap=dc_gap) }

templates:
  imports: from gnuradio import oac
  var_make: |-
    self.${id} = ${id} = oac.Ofdm(${num_subcarriers}, ${fft_len}, ${cp_len}, dc_gap=${dc_gap})

documentation: |-
  Where the subcarriers sit, and how long a symbol is.

  Input and output: none. With the ID ofdm, every block uses it. Any other ID must be
    given to the blocks that need it.

  Parameters:
    Subcarriers: as many as the scheme has.
    FFT Length: in samples. The noise floor needs some bins left over.
    Prefix Length: in samples. It must cover timing errors and echoes.
    DC Gap: empty bins at the centre, where radios leak. Use 2 on a radio.

  Fixed at the start: Subcarriers, FFT Length, Prefix Length, DC Gap.

file_format: 1
