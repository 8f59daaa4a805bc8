# SPDX-License-Identifier: GPL-3.0-or-later
id: oac_goldenbaum_scheme
label: Goldenbaum Scheme
category: '[Over-the-Air Vote]/Schemes'
flags: [show_id, python]

parameters:
- id: num_votes
  label: Votes
  dtype: int
  default: '3'
- id: length
  label: Length
  dtype: int
  default: '11'
- id: repeats
  label: Repeats
  dtype: int
  default: '1'
- id: votes_per_symbol
  label: Votes per Symbol
  category: Advanced
  dtype: raw
  default: 'None'
  hide: part
- id: noise_power
  label: Noise Power
  category: Advanced
  dtype: real
  default: '0'
  hide: part

asserts:
- ${ 1 <= num_votes <= 16384 }
- ${ length >= 1 }
- ${ repeats >= 1 }
- ${ noise_power >= 0 }

value: >-
  ${ oac.GoldenbaumScheme(num_votes, length, repeats=repeats, votes_per_symbol=votes_per_symbol,
  noise_power=noise_power) }

templates:
  imports: from gnuradio import oac
  var_make: |-
    self.${id} = ${id} = oac.GoldenbaumScheme(${num_votes}, ${length}, repeats=${repeats},
        votes_per_symbol=${votes_per_symbol}, noise_power=${noise_power})

documentation: |-
  A baseline: a vote sets the power of its subcarriers. The detector needs the number of
  sensors and their level, and cannot tell if anyone answered.

  Input and output: none. With the ID scheme, every block uses it. Any other ID must be
    given to the blocks that need it.

  Parameters:
    Votes: questions in a round, up to 16,384. A flight needs 3.
    Length: subcarriers a vote.
    Repeats: how often each symbol is sent, with new phases. Use 8 on a radio link.
    Votes per Symbol: None is all of them, up to 4,096 subcarriers.
    Noise Power: on a subcarrier, where one sensor has 1. The detector takes it off.

  Fixed at the start: Votes, Length, Repeats, Votes per Symbol, Noise Power.

file_format: 1
