# SPDX-License-Identifier: GPL-3.0-or-later
id: oac_vote_source
label: Vote Source
category: '[Over-the-Air Vote]/Votes'
flags: [python, throttle]

parameters:
- id: scheme
  label: Scheme
  dtype: raw
  default: scheme if 'scheme' in vars() else oac.ComplementaryScheme()
  hide: part
- id: votes
  label: Votes
  dtype: raw
  default: '30 * [(1, 1, -1)] + 20 * [(1, -1, 1)]'
- id: rate
  label: Rounds a Second
  dtype: real
  default: '100'
- id: values
  label: Output
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['Votes', 'Real values']
  hide: part

outputs:
- label: votes
  domain: stream
  dtype: ${ 'float' if values else 'byte' }
  vlen: ${ scheme.num_votes }

asserts:
- ${ isinstance(scheme, oac.Scheme) }
- ${ numpy.ndim(votes) in (1, 2) and numpy.shape(votes)[-1] == scheme.num_votes }
- ${ numpy.abs(votes).max() <= 1 if values else numpy.isin(votes, (-1, 0, 1)).all() }
- ${ rate > 0 }

templates:
  imports: |-
    import numpy
    from gnuradio import oac
  make: |-
    oac.vote_source(${scheme}, ${votes}, rate=${rate}, values=${values})
  callbacks:
  - set_votes(${votes})
  - set_rate(${rate})

documentation: |-
  Repeats ballots that sliders and choosers can change. It keeps time itself, so a change shows
  in the next round. Use no Throttle after it: old ballots would queue there.

  Input: none.
  Output: a vector of votes for each sensor in each round, for a Vote Encoder. A Sensor Node needs
    no source: put the IDs of widgets in its Reading.

  Parameters:
    Scheme: the ID of a scheme block, the same at both ends.
    Votes: one ballot, such as (a, b, -1), where a and b are the IDs of widgets. Or a list with
      a ballot for each sensor, for the Multiple-Access Channel. The default has 50, as that
      has. The list must keep its length.
    Rounds a Second: float('inf') is as fast as they are read.
    Output: votes of -1, 0 or +1, or real values from -1 to 1. Set the Vote Encoder to the same.

  Can change while running: Votes, Rounds a Second.
  Fixed at the start: Scheme, Output.

file_format: 1
