# SPDX-License-Identifier: GPL-3.0-or-later
id: oac_fsk_scheme
label: FSK Scheme
category: '[Over-the-Air Vote]/Schemes'
flags: [show_id, python]

parameters:
- id: num_votes
  label: Votes
  dtype: int
  default: '3'
- id: tones
  label: Tones
  dtype: int
  default: '5'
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

asserts:
- ${ 1 <= num_votes <= 16384 }
- ${ tones >= 1 }
- ${ repeats >= 1 }

value: >-
  ${ oac.FskScheme(num_votes, tones, repeats=repeats, votes_per_symbol=votes_per_symbol) }

templates:
  imports: from gnuradio import oac
  var_make: |-
    self.${id} = ${id} = oac.FskScheme(${num_votes}, ${tones}, repeats=${repeats},
        votes_per_symbol=${votes_per_symbol})

documentation: |-
  A baseline: a sensor lights the tones on its side of each vote.

  Input and output: none. With the ID scheme, every block uses it. Any other ID must be
    given to the blocks that need it.

  Parameters:
    Votes: questions in a round, up to 16,384. A flight needs 3.
    Tones: subcarriers on each side of a vote.
    Repeats: how often each symbol is sent, with new phases. Use 8 on a radio link.
    Votes per Symbol: None is all of them, up to 4,096 subcarriers.

  Fixed at the start: Votes, Tones, Repeats, Votes per Symbol.

file_format: 1
