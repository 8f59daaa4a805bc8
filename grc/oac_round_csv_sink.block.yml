# SPDX-License-Identifier: GPL-3.0-or-later
id: oac_round_csv_sink
label: Round CSV Sink
category: '[Over-the-Air Vote]/Displays and Files'
flags: [python]

parameters:
- id: scheme
  label: Scheme
  dtype: raw
  default: scheme if 'scheme' in vars() else oac.ComplementaryScheme()
  hide: part
- id: messages
  label: Input
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['Detector', 'Round messages']
  hide: part
- id: path
  label: File
  dtype: file_save
  default: 'rounds.csv'
- id: questions
  label: Questions
  dtype: raw
  default: 'None'
  hide: part

inputs:
- label: votes
  domain: stream
  dtype: byte
  vlen: ${ scheme.num_votes }
  optional: ${ messages }
  hide: ${ messages }
- label: margin
  domain: stream
  dtype: float
  vlen: ${ scheme.num_votes }
  optional: true
  hide: ${ messages }
- label: energy
  domain: stream
  dtype: float
  vlen: ${ scheme.num_votes }
  optional: true
  hide: ${ messages }
- label: valid
  domain: stream
  dtype: byte
  optional: true
  hide: ${ messages }
- id: round
  domain: message
  optional: ${ not messages }
  hide: ${ not messages }

asserts:
- ${ isinstance(scheme, oac.Scheme) }
- ${ questions is None or len(questions) == scheme.num_votes }
- ${ len(path) > 0 }

templates:
  imports: from gnuradio import oac
  make: |-
    oac.round_csv_sink(${scheme}, ${path}, questions=${questions})

documentation: |-
  Writes a line of CSV for each round as it comes: its number, whether it was valid, and each
  question's vote, margin and energy. Round messages add the time and the link's health.

  Input: the detector's votes, and optionally its margins, energies and valid flag, in this
    order and without gaps. Or a UAV Node's round messages.
  Output: none.

  Parameters:
    Scheme: the ID of a scheme block, the same at both ends.
    Input: the Majority Detector's streams, or a UAV Node's round messages.
    File: no file is ever replaced. If rounds.csv is there, the block writes rounds-2.csv.
    Questions: a name for each vote, such as ['x', 'y', 'z']. None numbers them.

  Fixed at the start: Scheme, Input, File, Questions.

file_format: 1
