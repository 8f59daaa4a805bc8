# SPDX-License-Identifier: GPL-3.0-or-later
id: oac_live_view
label: Live View
category: '[Over-the-Air Vote]'
flags: [need_qt_gui, python]

parameters:
- id: scheme
  label: Scheme
  dtype: raw
  default: scheme
  hide: part
- id: with_flight
  label: Show Flight
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: part
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: part

inputs:
- label: grid
  domain: stream
  dtype: complex
  vlen: ${ scheme.num_subcarriers }
- label: margin
  domain: stream
  dtype: float
  vlen: ${ scheme.num_votes }
- id: position
  domain: message
  optional: true
  hide: ${ not with_flight }
- id: command
  domain: message
  optional: true
  hide: ${ not with_flight }

asserts:
- ${ isinstance(scheme, oac.Scheme) }

templates:
  imports: from gnuradio import oac
  make: |-
    oac.live_view(${scheme}, with_flight=${with_flight})
    self._${id}_win = self.${id}.widget()
    ${gui_hint() % ('self._%s_win' % id)}

documentation: |-
  Shows the flight, the subcarrier energies and each vote's margin in a QT GUI flowgraph.

  Input: the demapper's subcarriers, the detector's margins and, for a flight, the position
    and command messages.
  Output: none.

  Parameters:
    Scheme: the ID of a scheme block, the same at both ends.
    Show Flight: No leaves out the flight's two panels.
    GUI Hint: where it goes in the window: row, column, height, width.

file_format: 1
