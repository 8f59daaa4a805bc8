# SPDX-License-Identifier: GPL-3.0-or-later
id: oac_round_waterfall
label: Round Waterfall
category: '[Over-the-Air Vote]/Displays and Files'
flags: [need_qt_gui, python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: link if 'link' in vars() else oac.Link()
  hide: part
- id: num_rounds
  label: Rounds
  dtype: int
  default: '1'
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: part

inputs:
- label: rx
  domain: stream
  dtype: complex

asserts:
- ${ isinstance(link, oac.Link) }
- ${ 1 <= num_rounds <= 100 }

templates:
  imports: from gnuradio import oac
  make: |-
    oac.round_waterfall(${link}, num_rounds=${num_rounds})
    self._${id}_win = self.${id}.widget()
    ${gui_hint() % ('self._%s_win' % id)}

documentation: |-
  Shows the spectrum of whole rounds against time, so that the beacon and the answers stand
  still. GNU Radio's Waterfall Sink looks at one FFT in each update, and so misses most bursts.

  Input: the samples that a node receives.
  Output: none.

  Parameters:
    Link: the ID of a Radio Link block, with the same settings on every node.
    Rounds: how many periods to show, up to 100.
    GUI Hint: where it goes in the window: row, column, height, width.

  Fixed at the start: Link, Rounds, GUI Hint.

file_format: 1
