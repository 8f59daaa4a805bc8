# SPDX-License-Identifier: GPL-3.0-or-later
id: oac_simulated_uav
label: Simulated UAV
category: '[Over-the-Air Vote]/Flight'
flags: [python]

parameters:
- id: num_sensors
  label: Sensors
  dtype: int
  default: '5'
- id: start
  label: Start (m)
  dtype: real_vector
  default: '(1, 1, 0)'
- id: noise_variance
  label: 'Noise Variance (m^2)'
  dtype: real
  default: '2'
- id: vehicle
  label: Vehicle
  dtype: string
  default: point
  options: [point, copter, rotorpy]
  option_labels: ['Point', 'Copter', 'RotorPy']
  hide: part
- id: agility
  label: Agility
  dtype: real
  default: '1'
  hide: ${ 'part' if vehicle == 'copter' else 'all' }
- id: noise_time_s
  label: Noise Time (s)
  category: World
  dtype: real
  default: '0'
  hide: part
- id: wind
  label: Wind (m/s)
  category: World
  dtype: real_vector
  default: '(0, 0, 0)'
  hide: part
- id: gust_speed
  label: Gusts (m/s)
  category: World
  dtype: real
  default: '0'
  hide: part
- id: gust_time_s
  label: Gust Time (s)
  category: World
  dtype: real
  default: '1'
  hide: part
- id: delay_s
  label: Loop Delay (s)
  category: World
  dtype: real
  default: '0'
  hide: part
- id: num_biased
  label: Biased Sensors
  category: Advanced
  dtype: int
  default: '0'
  hide: part
- id: bias_m
  label: Bias (m)
  category: Advanced
  dtype: real
  default: '1'
  hide: part
- id: num_backwards
  label: Backwards Sensors
  category: Advanced
  dtype: int
  default: '0'
  hide: part
- id: num_frozen
  label: Frozen Sensors
  category: Advanced
  dtype: int
  default: '0'
  hide: part
- id: fault_time_s
  label: Fault Time (s)
  category: Advanced
  dtype: real
  default: '0'
  hide: part
- id: seed
  label: Seed
  category: Advanced
  dtype: raw
  default: 'None'
  hide: part
- id: site
  label: Site
  category: Site
  dtype: raw
  default: 'None'
  hide: part
- id: sensor_rate_hz
  label: Sensor Rate (Hz)
  category: Site
  dtype: raw
  default: 'None'
  hide: part
- id: latency_s
  label: Latency (s)
  category: Site
  dtype: real
  default: '0'
  hide: part
- id: calibration_error_m
  label: Calibration Error (m)
  category: Site
  dtype: real
  default: '0'
  hide: part
- id: outlier_share
  label: Outliers
  category: Site
  dtype: real
  default: '0'
  hide: part

inputs:
- id: command
  domain: message

outputs:
- id: reading
  domain: message
  multiplicity: ${ num_sensors }
  optional: true
- id: position
  domain: message
  optional: true

asserts:
- ${ 1 <= num_sensors <= 64 }
- ${ len(start) == 3 }
- ${ oac.Conditions(noise_variance=noise_variance, wind=wind, noise_time_s=noise_time_s) }
- ${ oac.Conditions(gust_speed=gust_speed, gust_time_s=gust_time_s, delay_s=delay_s) }
- ${ min(num_biased, num_backwards, num_frozen) >= 0 }
- ${ num_biased + num_backwards + num_frozen <= num_sensors }
- ${ seed is None or isinstance(seed, int) and seed >= 0 }

templates:
  imports: from gnuradio import oac
  make: |-
    oac.simulated_uav(${num_sensors}, ${start}, noise_variance=${noise_variance},
        vehicle=${vehicle}, agility=${agility if vehicle() == 'copter' else 1},
        noise_time_s=${noise_time_s}, wind=${wind}, gust_speed=${gust_speed},
        gust_time_s=${gust_time_s}, delay_s=${delay_s}, num_biased=${num_biased},
        bias_m=${bias_m}, num_backwards=${num_backwards}, num_frozen=${num_frozen},
        fault_time_s=${fault_time_s}, seed=${seed},
        site=${site}, sensor_rate_hz=${sensor_rate_hz}, latency_s=${latency_s},
        calibration_error_m=${calibration_error_m}, outlier_share=${outlier_share})
  callbacks:
  - set_wind(${wind})
  - set_noise_variance(${noise_variance})

documentation: |-
  A simulated UAV for a flight through the nodes. It flies the UAV Node's commands, and tells
  each Sensor Node where that sensor sees it.

  Input: command messages.
  Output: a reading for each Sensor Node, and the true position for the Live View and for the
    room of the Virtual Air.

  Parameters:
    Sensors: how many Sensor Nodes watch it, up to 64.
    Start (m): x east, y north, z up.
    Noise Variance (m^2): of a sensor's estimate on each axis.
    Vehicle: Point changes speed at once, as in the paper. Copter responds as ArduCopter does.
      RotorPy is that library's Crazyflie.
    Agility: how many times faster than ArduCopter the copter responds, from 0.1 to 10.
    Noise Time (s): how long a sensor's error lasts. 0 is a fresh error each round.
    Wind (m/s): a steady drift.
    Gusts (m/s): RMS on each axis.
    Gust Time (s): how long one lasts.
    Loop Delay (s): from a command to the vehicle.
    Biased Sensors: how many are off by the bias.
    Bias (m): on every axis.
    Backwards Sensors: how many vote the opposite.
    Frozen Sensors: how many repeat one reading.
    Fault Time (s): when the backwards and frozen sensors fail.
    Seed: a whole number makes runs repeat. None draws fresh entropy.
    Site: a site file's name in quotes, or a list of oac.Camera and oac.Anchor. It must hold as
      many as Sensors. None is the paper's sensors.
    Sensor Rate (Hz): readings a second. None is 30 for a site.
    Latency (s): from a reading's capture to its arrival.
    Calibration Error (m): of each sensor's place, on each axis.
    Outliers: the share of readings that are far off.

  Can change while running: Noise Variance (m^2), Wind (m/s).
  Fixed at the start: Sensors, Start (m), Vehicle, Agility, Noise Time (s), Gusts (m/s), Gust
    Time (s), Loop Delay (s), Biased Sensors, Bias (m), Backwards Sensors, Frozen Sensors, Fault
    Time (s), Seed, Site, Sensor Rate (Hz), Latency (s), Calibration Error (m), Outliers.

file_format: 1
