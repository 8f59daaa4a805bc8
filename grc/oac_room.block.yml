# SPDX-License-Identifier: GPL-3.0-or-later
id: oac_room
label: Room
category: '[Over-the-Air Vote]/Channels'
flags: [show_id, python]

parameters:
- id: size
  label: Size (m)
  dtype: real_vector
  default: '(8, 6, 3)'
- id: fading
  label: Fading
  dtype: string
  default: 'rician'
  options: ['rician', 'flat', 'phase', 'epa', 'eva', 'etu']
  option_labels: ['Rician', 'Flat', 'Phase only', 'EPA', 'EVA', 'ETU']
- id: k_factor_db
  label: Rician K (dB)
  dtype: real
  default: '6'
  hide: part
- id: frequency_hz
  label: Frequency (Hz)
  dtype: real
  default: '2.4e9'
  hide: part

value: >-
  ${ oac.Room(size, fading=fading, k_factor_db=k_factor_db, frequency_hz=frequency_hz) }

templates:
  imports: |-
    import dataclasses
    from gnuradio import oac
  var_make: |-
    self.${id} = ${id} = oac.Room(${size}, fading=${fading}, k_factor_db=${k_factor_db},
        frequency_hz=${frequency_hz})
  # Companion would take a keyword for the variable of that name, so the names are strings.
  callbacks:
  - >-
    self.set_${id}(dataclasses.replace(self.get_${id}(),
    **{'size': ${size}}))
  - >-
    self.set_${id}(dataclasses.replace(self.get_${id}(),
    **{'fading': ${fading}}))
  - >-
    self.set_${id}(dataclasses.replace(self.get_${id}(),
    **{'k_factor_db': ${k_factor_db}}))
  - >-
    self.set_${id}(dataclasses.replace(self.get_${id}(),
    **{'frequency_hz': ${frequency_hz}}))

documentation: |-
  A room with the sensors on its walls, to be given as a Channel. In the Virtual Air, path loss
  and fading follow the UAV's position, and the room is fixed at the start. The Multiple-Access
  Channel draws new places each round, and follows changes to the room.

  Input and output: none. Give its ID to the blocks that need it.

  Parameters:
    Size (m): x, y and z. The room spans from the origin to this corner.
    Fading: Rician has a direct path. Phase only has nothing else.
    Rician K (dB): direct over scattered power.
    Frequency (Hz): of the carrier. The fading changes within half a wavelength of flight.

  Can change while running: Size (m), Fading, Rician K (dB), Frequency (Hz).

file_format: 1
