# SPDX-License-Identifier: GPL-3.0-or-later
id: oac_channel
label: Channel and Faults
category: '[Over-the-Air Vote]/Channels'
flags: [show_id, python]

parameters:
- id: fading
  label: Fading
  dtype: string
  default: selective
  options: [selective, flat, phase, awgn, rician, epa, eva, etu]
  option_labels: ['Selective', 'Flat', 'Phase only', 'AWGN', 'Rician', 'EPA', 'EVA', 'ETU']
- id: room
  label: Room
  dtype: raw
  default: 'None'
  hide: part
- id: coherence
  label: Coherence
  dtype: raw
  default: 'None'
  options: ['None', '''symbol''', '''round''', '''static''']
  option_labels: ['Default', 'Symbol', 'Round', 'Static']
  hide: part
- id: timing_offset
  label: Timing Offset
  dtype: raw
  default: '0'
- id: carrier_offset
  label: Carrier Offset
  dtype: raw
  default: '0'
- id: power_error_db
  label: Power Error (dB)
  dtype: raw
  default: '0'
- id: num_antennas
  label: Antennas
  dtype: int
  default: '1'
  hide: part
- id: k_factor_db
  label: Rician K (dB)
  category: Advanced
  dtype: real
  default: '6'
  hide: part
- id: sample_rate
  label: Sample Rate
  category: Advanced
  dtype: real
  default: '1e6'
  hide: part
- id: backoff_db
  label: Back-off (dB)
  category: Advanced
  dtype: real
  default: 'float(''inf'')'
  hide: part
- id: smoothness
  label: Smoothness
  category: Advanced
  dtype: real
  default: '3'
  hide: part

asserts:
- ${ 1 <= num_antennas <= 16 }
- ${ sample_rate > 0 }

value: >-
  ${ oac.Channel(room or fading, coherence=coherence, timing_offset=timing_offset,
  carrier_offset=carrier_offset, power_error_db=power_error_db, k_factor_db=k_factor_db,
  sample_rate=sample_rate, backoff_db=backoff_db, smoothness=smoothness,
  num_antennas=num_antennas) }

templates:
  imports: |-
    import dataclasses
    from gnuradio import oac
  var_make: |-
    self.${id} = ${id} = oac.Channel(${room} or ${fading}, coherence=${coherence},
        timing_offset=${timing_offset}, carrier_offset=${carrier_offset},
        power_error_db=${power_error_db}, k_factor_db=${k_factor_db},
        sample_rate=${sample_rate}, backoff_db=${backoff_db}, smoothness=${smoothness},
        num_antennas=${num_antennas})
  # Companion would take a keyword for the variable of that name, so the names are strings.
  callbacks:
  - >-
    self.set_${id}(dataclasses.replace(self.get_${id}(),
    **{'fading': ${room} or ${fading}, 'coherence': ${coherence}}))
  - >-
    self.set_${id}(dataclasses.replace(self.get_${id}(),
    **{'timing_offset': ${timing_offset}}))
  - >-
    self.set_${id}(dataclasses.replace(self.get_${id}(),
    **{'carrier_offset': ${carrier_offset}}))
  - >-
    self.set_${id}(dataclasses.replace(self.get_${id}(),
    **{'power_error_db': ${power_error_db}}))
  - >-
    self.set_${id}(dataclasses.replace(self.get_${id}(),
    **{'k_factor_db': ${k_factor_db}}))
  - >-
    self.set_${id}(dataclasses.replace(self.get_${id}(),
    **{'sample_rate': ${sample_rate}}))
  - >-
    self.set_${id}(dataclasses.replace(self.get_${id}(),
    **{'backoff_db': ${backoff_db}}))
  - >-
    self.set_${id}(dataclasses.replace(self.get_${id}(),
    **{'smoothness': ${smoothness}}))

documentation: |-
  Fading and each sensor's hardware faults, for the Multiple-Access Channel. A fault is a
  bound within which each sensor draws a value every round, or a list with a value for each
  sensor.

  Input and output: none. Give its ID to the blocks that need it.

  Parameters:
    Fading: a model, or the path of a delay profile or of a .npy file of responses.
    Room: the ID of a Room block, which then takes the place of the fading.
    Coherence: how often the fading is drawn anew. Default is each symbol if selective, else
      each round.
    Timing Offset: in whole samples.
    Carrier Offset: in subcarriers.
    Power Error (dB): of the received power.
    Antennas: at the receiver, up to 16, each with its own fading and noise.
    Rician K (dB): direct over scattered power.
    Sample Rate: in samples a second, for a delay profile.
    Back-off (dB): a Rapp amplifier's saturation over the mean power.
    Smoothness: that amplifier's p.

  Can change while running: Fading, Room, Coherence, Timing Offset, Carrier Offset, Power Error
    (dB), Rician K (dB), Sample Rate, Back-off (dB), Smoothness.
  Fixed at the start: Antennas.

file_format: 1
