# SPDX-License-Identifier: GPL-3.0-or-later
id: oac_live_view
label: Live View
category: '[Over-the-Air Vote]/Displays and Files'
flags: [need_qt_gui, python]

parameters:
- id: scheme
  label: Scheme
  dtype: raw
  default: scheme if 'scheme' in vars() else oac.ComplementaryScheme()
  hide: part
- id: with_flight
  label: Show Flight
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: part
- id: with_signal
  label: Show Signal
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: part
- id: route
  label: Route (m)
  dtype: raw
  default: 'None'
  hide: part
- id: fence
  label: Fence (m)
  dtype: raw
  default: 'None'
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
  optional: ${ not with_signal }
  hide: ${ not with_signal }
- label: margin
  domain: stream
  dtype: float
  vlen: ${ scheme.num_votes }
  optional: ${ not with_signal }
  hide: ${ not with_signal }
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
- ${ with_flight or with_signal }
- ${ route is None or isinstance(route, oac.Mission) or oac.Mission(route) }
- ${ oac.Guidance(fence=fence) }

templates:
  imports: from gnuradio import oac
  make: |-
    oac.live_view(${scheme}, with_flight=${with_flight}, with_signal=${with_signal},
        route=${route}, fence=${fence})
    self._${id}_win = self.${id}.widget()
    ${gui_hint() % ('self._%s_win' % id)}
  callbacks:
  - set_route(${route})
  - set_fence(${fence})

documentation: |-
  Shows the flight with its route and fence, the subcarrier energies and each vote's margin.
  Under track control it also shows the controller's estimate of the position.

  Input: the demapper's subcarriers, the detector's margins and, for a flight, the position
    and command messages.
  Output: none.

  Parameters:
    Scheme: the ID of a scheme block, the same at both ends.
    Show Flight: No leaves out the flight's two panels.
    Show Signal: No leaves out the energies, the margins and their inputs, as for a UAV Node.
    Route (m): the waypoints or the oac.Mission to draw. None draws the waypoints seen so far.
    Fence (m): ((x0, x1), (y0, y1), (z0, z1)) to draw. None is the mission's, if it has one.
    GUI Hint: where it goes in the window: row, column, height, width.

  Can change while running: Route (m), Fence (m).
  Fixed at the start: Scheme, Show Flight, Show Signal, GUI Hint.

file_format: 1
