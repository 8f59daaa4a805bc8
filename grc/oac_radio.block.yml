# SPDX-License-Identifier: GPL-3.0-or-later
id: oac_radio
label: Radio
category: '[Over-the-Air Vote]/Radios'
flags: [python, throttle]

parameters:
- id: link
  label: Link
  dtype: raw
  default: link if 'link' in vars() else oac.Link()
  hide: part
- id: driver
  label: Driver
  dtype: string
  default: usrp
  options: [usrp, pluto]
  option_labels: ['USRP (UHD)', 'Pluto (IIO)']
- id: device
  label: Device
  dtype: string
  default: ''
- id: frequency_hz
  label: Frequency (Hz)
  dtype: real
  default: frequency
- id: rx_gain_db
  label: Receive Gain (dB)
  dtype: raw
  default: 'None'
- id: tx_gain_db
  label: Transmit Gain (dB)
  dtype: raw
  default: 'None'
- id: rx_antenna
  label: Receive Antenna
  category: Advanced
  dtype: string
  default: ''
  hide: part
- id: tx_antenna
  label: Transmit Antenna
  category: Advanced
  dtype: string
  default: ''
  hide: part

inputs:
- label: tx
  domain: stream
  dtype: complex

outputs:
- label: rx
  domain: stream
  dtype: complex

asserts:
- ${ isinstance(link, oac.Link) }
- ${ frequency_hz > 0 }
- ${ driver == 'usrp' or link.timing == 'held' }
- ${ driver == 'usrp' or tx_gain_db is None or -89.75 <= tx_gain_db <= 0 }

templates:
  imports: from gnuradio import oac
  make: |-
    oac.radio(${link}, ${driver}, frequency_hz=${frequency_hz}, device=${device},
        rx_gain_db=${rx_gain_db}, tx_gain_db=${tx_gain_db},
        rx_antenna=${rx_antenna}, tx_antenna=${tx_antenna})
    self.${id}.stop_on_failure(self)

documentation: |-
  A USRP's or a Pluto's receiver and transmitter, set up as a link needs. Connect a Sensor
  Node or a UAV Node in a loop with it. Unlike the drivers' own blocks, it reads every setting
  back and refuses a wrong one, and it ends the flowgraph with status 1 if the radio fails. It
  has run over stand-in devices, and not yet on hardware.

  Input: samples to transmit.
  Output: received samples.

  Parameters:
    Link: the ID of a Radio Link block. It gives the sample rate. A Pluto's must be held.
    Driver: USRP covers all that UHD can open.
    Device: a UHD address or an IIO URI. Empty for the only radio that is there.
    Frequency (Hz): the carrier, both ways. You must be allowed to transmit on it.
    Receive Gain (dB): None is the middle of the radio's range.
    Transmit Gain (dB): None is 30 dB below full power. A Pluto's runs from -89.75 to 0.
    Receive Antenna: a USRP's port. Empty is RX2, where it has one.
    Transmit Antenna: a USRP's port. Empty is TX/RX, where it has one.

  Fixed at the start: Link, Driver, Device, Frequency (Hz), Receive Gain (dB), Transmit Gain
    (dB), Receive Antenna, Transmit Antenna.

file_format: 1
