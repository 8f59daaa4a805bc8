# SPDX-License-Identifier: GPL-3.0-or-later
id: oac_coherent_scheme
label: Coherent Scheme
category: '[Over-the-Air Vote]/Schemes'
flags: [show_id, python]

parameters:
- id: num_votes
  label: Votes
  dtype: int
  default: '3'
- id: length
  label: Length
  dtype: int
  default: '11'
- id: threshold
  label: Threshold
  dtype: real
  default: '0.1'
  hide: part
- id: phase_error_deg
  label: Phase Error (degrees)
  dtype: real
  default: '0'
- id: estimate_age_s
  label: Estimate Age (s)
  dtype: real
  default: '0'
  hide: part
- id: speed_m_s
  label: Speed (m/s)
  dtype: real
  default: '0'
  hide: part
- id: carrier_hz
  label: Carrier (Hz)
  category: Advanced
  dtype: real
  default: '2.4e9'
  hide: part
- id: repeats
  label: Repeats
  category: Advanced
  dtype: int
  default: '1'
  hide: part
- id: votes_per_symbol
  label: Votes per Symbol
  category: Advanced
  dtype: raw
  default: 'None'
  hide: part

asserts:
- ${ 1 <= num_votes <= 16384 }
- ${ length >= 1 }

value: >-
  ${ oac.CoherentScheme(num_votes, length, threshold=threshold, phase_error_deg=phase_error_deg,
  estimate_age_s=estimate_age_s, speed_m_s=speed_m_s, carrier_hz=carrier_hz, repeats=repeats,
  votes_per_symbol=votes_per_symbol) }

templates:
  imports: from gnuradio import oac
  var_make: |-
    self.${id} = ${id} = oac.CoherentScheme(${num_votes}, ${length}, threshold=${threshold},
        phase_error_deg=${phase_error_deg}, estimate_age_s=${estimate_age_s},
        speed_m_s=${speed_m_s}, carrier_hz=${carrier_hz}, repeats=${repeats},
        votes_per_symbol=${votes_per_symbol})

documentation: |-
  A baseline: each sensor inverts its own channel, so that amplitudes add in phase. It works
  only through the Multiple-Access Channel, with Rayleigh fading and one antenna. The detector
  needs the number of sensors.

  Input and output: none. With the ID scheme, every block uses it. Any other ID must be
    given to the blocks that need it.

  Parameters:
    Votes: questions in a round, up to 16,384. A flight needs 3.
    Length: subcarriers a vote.
    Threshold: a sensor is silent on subcarriers whose power gain is below this.
    Phase Error (degrees): the deviation of each sensor's phase error, new in each round.
    Estimate Age (s): of the channel estimate. The channel has moved on since.
    Speed (m/s): of the UAV, which ages the estimate.
    Carrier (Hz): gives the wavelength.
    Repeats: how often each symbol is sent.
    Votes per Symbol: None is all of them, up to 4,096 subcarriers.

  Fixed at the start: Votes, Length, Threshold, Phase Error (degrees), Estimate Age (s), Speed
    (m/s), Carrier (Hz), Repeats, Votes per Symbol.

file_format: 1
