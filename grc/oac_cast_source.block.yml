# SPDX-License-Identifier: GPL-3.0-or-later
id: oac_cast_source
label: Cast Source
category: '[Over-the-Air Vote]/Cast and Listen'
flags: [python]

parameters:
- id: ballot
  label: Ballot
  dtype: raw
  default: '(1, 1, -1)'
- id: medium
  label: Medium
  dtype: string
  default: sound
  options: [sound, radio]
  option_labels: [Sound, Radio]
- id: groups
  label: Groups
  dtype: int
  default: '1'
- id: sensor_id
  label: Seat
  dtype: int
  default: '1'
  hide: ${ 'none' if groups > 1 else 'part' }
- id: sample_rate
  label: Sample Rate
  dtype: raw
  default: 'None'

outputs:
- label: out
  domain: stream
  dtype: ${ 'float' if medium == 'sound' else 'complex' }

asserts:
- ${ len(ballot) > 0 and all(-1 <= value <= 1 for value in ballot) }
- ${ groups == 1 or 1 <= sensor_id <= groups }
- ${ 1 <= groups <= 2 ** ((8 if medium == 'sound' else 6) - len(ballot)) }

templates:
  imports: from gnuradio import oac
  make: |-
    oac.cast_source(${ballot}, medium=${medium}, groups=${groups}, sensor_id=${sensor_id}, sample_rate=${sample_rate})
  callbacks:
  - set_ballot(${ballot})

documentation: |-
  A voter that needs no beacon. It sends its ballot for ever, and a Listen Sink or gr_oac listen
  tallies all voters that it hears. It has not yet driven a loudspeaker or a radio.

  Input: none.
  Output: sound for an Audio Sink, at -26 dBFS. Or samples for any radio's sink, at -9 dBFS.

  Parameters:
    Ballot: a value for each question: +1 is aye, -1 is no, and 0 abstains. Any value between
      works too. Put the IDs of widgets here to change it.
    Medium: sound between 1.2 and 6.8 kHz, or tones around a radio's carrier.
    Groups: seats, the same for every voter and the listener. With 1 the louder voter counts more.
    Seat: with groups, this voter's own number, from 1.
    Sample Rate: in Hz. None is 48,000 for sound, and for radio 2e6 or what the groups need.

  Can change while running: Ballot.
  Fixed at the start: Medium, Groups, Seat, Sample Rate.

file_format: 1
