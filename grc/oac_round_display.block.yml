# SPDX-License-Identifier: GPL-3.0-or-later
id: oac_round_display
label: Round Display
category: '[Over-the-Air Vote]/Displays and Files'
flags: [need_qt_gui, python]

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
- id: questions
  label: Questions
  dtype: raw
  default: 'None'
  hide: part
- id: title
  label: Title
  dtype: string
  default: ''
  hide: part
- id: max_margin
  label: Largest Margin
  dtype: raw
  default: 'None'
  hide: part
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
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

templates:
  imports: from gnuradio import oac
  make: |-
    oac.round_display(${scheme}, questions=${questions}, title=${title}, max_margin=${max_margin})
    self._${id}_win = self.${id}.widget()
    ${gui_hint() % ('self._%s_win' % id)}

documentation: |-
  Shows the latest majorities, whether the round was valid, and the margins of the latest 300
  rounds. A margin estimates the sum of the sensors' votes or values. It shows the first 8
  questions. Behind a Vote Source or a Sensor Field it adds the true tally and the error rate. It
  says "not checked" unless the detector has its noise floor.

  Input: the detector's votes, and optionally its margins, energies and valid flag, in this
    order and without gaps. Or a UAV Node's round messages.
  Output: none.

  Parameters:
    Scheme: the ID of a scheme block, the same at both ends.
    Input: the Majority Detector's streams, or a UAV Node's round messages.
    Questions: a name for each vote, such as ['x', 'y', 'z']. None numbers them.
    Title: to tell several displays apart.
    Largest Margin: fixes the scale, so that displays can be compared. None follows the margins.
    GUI Hint: where it goes in the window: row, column, height, width.

  Fixed at the start: Scheme, Input, Questions, Title, Largest Margin, GUI Hint.

file_format: 1
