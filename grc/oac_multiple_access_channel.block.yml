# SPDX-License-Identifier: GPL-3.0-or-later
id: oac_multiple_access_channel
label: Multiple-Access Channel
category: '[Over-the-Air Vote]/Channels'
flags: [python]

parameters:
- id: scheme
  label: Scheme
  dtype: raw
  default: scheme if 'scheme' in vars() else oac.ComplementaryScheme()
  hide: part
- id: ofdm
  label: OFDM Layout
  dtype: raw
  default: ofdm if 'ofdm' in vars() else oac.Ofdm()
  hide: part
- id: num_sensors
  label: Sensors
  dtype: int
  default: '50'
- id: snr_db
  label: SNR (dB)
  dtype: real
  default: '10'
- id: channel
  label: Channel
  dtype: raw
  default: '''selective'''
  options: ['''selective''', '''flat''', '''phase''', '''awgn''', '''rician''', '''epa''', '''eva''', '''etu''']
  option_labels: ['Selective', 'Flat', 'Phase only', 'AWGN', 'Rician', 'EPA', 'EVA', 'ETU']
- id: seed
  label: Seed
  category: Advanced
  dtype: raw
  default: 'None'
  hide: part
- id: quiet_symbols
  label: Quiet Symbols
  category: Advanced
  dtype: int
  default: '0'
  hide: part
- id: outages
  label: Outages
  category: Advanced
  dtype: raw
  default: '[]'
  hide: part
- id: num_dead
  label: Dead Sensors
  category: Advanced
  dtype: int
  default: '0'
  hide: part

inputs:
- label: in
  domain: stream
  dtype: complex

outputs:
- label: out
  domain: stream
  dtype: complex
  multiplicity: ${ getattr(channel, 'num_antennas', 1) }

asserts:
- ${ isinstance(scheme, oac.Scheme) }
- ${ isinstance(ofdm, oac.Ofdm) }
- ${ 1 <= num_sensors <= 10000 }
- ${ snr_db >= -200 }
- ${ isinstance(channel, oac.Channel) or oac.Channel(channel) }
- ${ seed is None or isinstance(seed, int) and seed >= 0 }
- ${ 0 <= quiet_symbols <= 64 }
- ${ 0 <= num_dead <= num_sensors }
- ${ scheme.num_subcarriers == ofdm.num_subcarriers }

templates:
  imports: from gnuradio import oac
  make: |-
    oac.multiple_access_channel(${scheme}, ${ofdm}, ${num_sensors}, snr_db=${snr_db},
        channel=${channel}, seed=${seed}, quiet_symbols=${quiet_symbols}, outages=${outages},
        num_dead=${num_dead})
  callbacks:
  - set_snr_db(${snr_db})
  - set_channel(${channel})

documentation: |-
  Adds the sensors' bursts as the air does.

  Input: the sensors' bursts, one after another on one stream.
  Output: their faded, noisy sum, on one port for each of the channel's antennas.

  Parameters:
    Scheme: the ID of a scheme block, the same at both ends.
    OFDM Layout: the ID of an OFDM Layout block, the same at both ends.
    Sensors: how many vote, up to 10,000.
    SNR (dB): of one sensor on one subcarrier.
    Channel: a kind of fading, or the ID of a Channel and Faults block or of a Room.
    Seed: a whole number makes runs repeat. None draws fresh entropy.
    Quiet Symbols: of noise alone before and after each round. Give the demapper the same.
    Outages: pairs of round numbers between which no burst arrives.
    Dead Sensors: the last so many are never heard.

  Can change while running: SNR (dB), Channel.
  Fixed at the start: Scheme, OFDM Layout, Sensors, Seed, Quiet Symbols, Outages, Dead Sensors.

file_format: 1
