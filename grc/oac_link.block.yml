# SPDX-License-Identifier: GPL-3.0-or-later
id: oac_link
label: Radio Link
category: '[Over-the-Air Vote]/Radios'
flags: [show_id, python]

parameters:
- id: scheme
  label: Scheme
  dtype: raw
  default: scheme if 'scheme' in vars() else oac.ComplementaryScheme(repeats=8)
  hide: part
- id: timing
  label: Timing
  dtype: string
  default: timed
  options: [timed, held]
  option_labels: ['Timed (USRP)', 'Held (Pluto)']
- id: sample_rate
  label: Sample Rate
  dtype: real
  default: '1e6'
- id: period_s
  label: Period (s)
  dtype: raw
  default: 'None'
  hide: part
- id: snr_db
  label: SNR (dB)
  dtype: real
  default: '20'
  hide: part
- id: groups
  label: Groups
  dtype: int
  default: '1'
  hide: part
- id: network
  label: Network
  dtype: int
  default: '0'
  hide: part
- id: key_file
  label: Key File
  dtype: file_open
  default: ''
  hide: part
- id: turnaround_s
  label: Turnaround (s)
  category: Advanced
  dtype: raw
  default: 'None'
  hide: part
- id: ofdm
  label: OFDM Layout
  category: Advanced
  dtype: raw
  default: 'None'
  hide: part

asserts:
- ${ isinstance(scheme, oac.Scheme) }
- ${ sample_rate >= 1e4 }
- ${ groups >= 1 }
- ${ 0 <= network <= 65535 }

value: >-
  ${ oac.Link(scheme, timing=timing, sample_rate=sample_rate, period_s=period_s, snr_db=snr_db,
  turnaround_s=turnaround_s, ofdm=ofdm, groups=groups, network=network) }

templates:
  imports: from gnuradio import oac
  var_make: |-
    self.${id} = ${id} = oac.Link(${scheme}, timing=${timing}, sample_rate=${sample_rate},
        period_s=${period_s}, snr_db=${snr_db}, turnaround_s=${turnaround_s}, ofdm=${ofdm},
        groups=${groups}, network=${network}, key=${key_file} or None)

documentation: |-
  What the UAV Node and its Sensor Nodes must agree on. This has not run on a radio yet.

  Input and output: none. With the ID link, every block uses it. Any other ID must be
    given to the blocks that need it.

  Parameters:
    Scheme: the ID of a scheme block, the same at both ends.
    Timing: Timed needs timestamps, as a USRP has. Held works on a Pluto.
    Sample Rate: in samples a second.
    Period (s): between rounds. None is 0.01, or what the frame needs.
    SNR (dB): to which the UAV aligns each sensor.
    Groups: sensors share the subcarriers out among so many, by their ids, and fades between
      groups cancel. A group for each sensor is frequency division.
    Network: from 0 to 65535. Nodes ignore the beacons of other networks.
    Key File: as `gr_oac link --new-key` writes. With it an outsider can jam but not steer.
      The flowgraph holds only its name.
    Turnaround (s): how long a host may take to answer. None is 0.003 if timed and 0.01 if
      held.
    OFDM Layout: None is the default for the scheme, with a DC gap of 2.

  Fixed at the start: Scheme, Timing, Sample Rate, Period (s), SNR (dB), Groups, Network,
    Key File, Turnaround (s), OFDM Layout.

file_format: 1
