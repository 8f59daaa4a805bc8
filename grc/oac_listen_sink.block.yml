# SPDX-License-Identifier: GPL-3.0-or-later
id: oac_listen_sink
label: Listen Sink
category: '[Over-the-Air Vote]/Cast and Listen'
flags: [python]

parameters:
- id: num_votes
  label: Votes
  dtype: int
  default: '3'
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
- id: sample_rate
  label: Sample Rate
  dtype: raw
  default: 'None'
- id: window
  label: Show
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Tally and spectrum', 'Nothing']
  hide: part
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: ${ 'part' if window else 'all' }

inputs:
- label: in
  domain: stream
  dtype: ${ 'float' if medium == 'sound' else 'complex' }

outputs:
- id: round
  domain: message
  optional: true

asserts:
- ${ num_votes >= 1 and 1 <= groups <= 2 ** ((8 if medium == 'sound' else 6) - num_votes) }

templates:
  imports: from gnuradio import oac
  make: |-
    oac.listen_sink(${num_votes}, medium=${medium}, groups=${groups}, sample_rate=${sample_rate})
    % if window:
    self._${id}_win = self.${id}.widget()
    ${gui_hint() % ('self._%s_win' % id)}
    % endif

documentation: |-
  Tallies the ballots of Cast Sources, of gr_oac cast and of its page for phones. It says when it
  hears nobody, hears something else, or clips. It has not yet heard a loudspeaker or a radio.

  Input: sound from an Audio Source, or samples from any radio's source.
  Output: a dictionary for each count, with valid, fault, votes, margin, ayes, noes and seats.

  Parameters:
    Votes: questions on a ballot, the same as the voters have.
    Medium: sound, or tones around a radio's carrier, which may be up to 95 kHz off.
    Groups: seats, the same as the voters have. With 1 the louder voter counts more.
    Sample Rate: in Hz. None is 48,000 for sound, and for radio 2e6 or what the groups need.
    Show: choose Nothing in a flowgraph without a window.
    GUI Hint: where it goes in the window: row, column, height, width.

  Fixed at the start: Votes, Medium, Groups, Sample Rate, Show, GUI Hint.

file_format: 1
