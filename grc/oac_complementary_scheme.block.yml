# SPDX-License-Identifier: GPL-3.0-or-later
id: oac_complementary_scheme
label: Complementary Scheme
category: '[Over-the-Air Vote]/Schemes'
flags: [show_id, python]

parameters:
- id: num_votes
  label: Votes
  dtype: int
  default: '3'
- id: m
  label: m
  dtype: int
  default: '6'
- id: repeats
  label: Repeats
  dtype: int
  default: '1'
- id: groups
  label: Groups
  dtype: int
  default: '1'
  hide: ${ 'part' if groups == 1 else 'none' }
- id: detector
  label: Detector
  dtype: string
  default: energy
  options: [energy, magnitude]
  option_labels: ['Energy', 'Magnitude']
  hide: part
- id: votes_per_symbol
  label: Votes per Symbol
  category: Advanced
  dtype: raw
  default: 'None'
  hide: part
- id: scaling
  label: Scaling
  category: Advanced
  dtype: real
  default: 'float(''inf'')'
  hide: part
- id: permutation
  label: Permutation
  category: Advanced
  dtype: raw
  default: 'None'
  hide: part
- id: phase_order
  label: Phase Order
  category: Advanced
  dtype: int
  default: '4'
  hide: part

asserts:
- ${ 1 <= num_votes <= 16384 }
- ${ 1 <= m <= 12 }
- ${ repeats >= 1 }
- ${ scaling > 0 }
- ${ 1 <= phase_order <= 256 }

value: >-
  ${ oac.ComplementaryScheme(num_votes, m, repeats=repeats, detector=detector,
  votes_per_symbol=votes_per_symbol, scaling=scaling, permutation=permutation,
  phase_order=phase_order, groups=groups) }

templates:
  imports: from gnuradio import oac
  var_make: |-
    self.${id} = ${id} = oac.ComplementaryScheme(${num_votes}, ${m}, repeats=${repeats},
        detector=${detector}, votes_per_symbol=${votes_per_symbol}, scaling=${scaling},
        permutation=${permutation}, phase_order=${phase_order}, groups=${groups})

documentation: |-
  The paper's scheme: up to m votes in a Golay complementary sequence, whose peak power is
  at most twice its mean.

  Input and output: none. With the ID scheme, every block uses it. Any other ID must be
    given to the blocks that need it.

  Parameters:
    Votes: questions in a round, up to 16,384. A flight needs 3.
    m: a symbol has 2^m subcarriers. From 1 to 12.
    Repeats: how often each symbol is sent, with new phases. Use 8 on a radio link.
    Groups: each has subcarriers of its own, so fades cancel between them. 2^b groups need b
      spare slots. A group for each sensor is frequency division.
    Detector: Magnitude errs less on independent votes, and far more when sensors vote as a
      bloc.
    Votes per Symbol: at most m, which None means. Spare slots spread the energy.
    Scaling: at infinity a vote silences half of the subcarriers.
    Permutation: of 1 to m. None is m, ..., 1.
    Phase Order: how many phases are drawn from.

  Fixed at the start: Votes, m, Repeats, Groups, Detector, Votes per Symbol, Scaling,
    Permutation, Phase Order.

file_format: 1
