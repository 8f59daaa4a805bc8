# SPDX-License-Identifier: GPL-3.0-or-later
id: oac_sensor_field
label: Sensor Field
category: '[Over-the-Air Vote]/Flight'
flags: [python]

parameters:
- id: num_sensors
  label: Sensors
  dtype: int
  default: '50'
- id: start
  label: Start (m)
  dtype: real_vector
  default: '(1, 1, 0)'
- id: noise_variance
  label: 'Noise Variance (m^2)'
  dtype: real
  default: '2'
- id: values
  label: Output
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['Votes', 'Real values']
  hide: part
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
- id: lag_s
  label: Vehicle Lag (s)
  category: World
  dtype: real
  default: '0'
  hide: part
- id: max_acceleration
  label: 'Max Acceleration (m/s^2)'
  category: World
  dtype: real
  default: 'float(''inf'')'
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
- id: num_dead
  label: Dead Sensors
  category: Advanced
  dtype: int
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
- label: votes
  domain: stream
  dtype: ${ 'float' if values else 'byte' }
  vlen: 3
- id: position
  domain: message
  optional: true

asserts:
- ${ 1 <= num_sensors <= 10000 }
- ${ len(start) == 3 }
- ${ noise_variance >= 0 }
- ${ len(wind) == 3 }
- ${ gust_speed >= 0 }
- ${ oac.Conditions(vehicle=vehicle, lag_s=lag_s, max_acceleration=max_acceleration, noise_time_s=noise_time_s, num_frozen=num_frozen, fault_time_s=fault_time_s) }
- ${ gust_time_s > 0 }
- ${ lag_s >= 0 }
- ${ max_acceleration > 0 }
- ${ 0 <= delay_s <= 60 }
- ${ min(num_biased, num_backwards, num_dead) >= 0 and num_biased + num_backwards + num_frozen + num_dead <= num_sensors }
- ${ seed is None or isinstance(seed, int) and seed >= 0 }

templates:
  imports: from gnuradio import oac
  make: |-
    oac.sensor_field(${num_sensors}, ${start}, noise_variance=${noise_variance}, wind=${wind},
        gust_speed=${gust_speed}, gust_time_s=${gust_time_s}, lag_s=${lag_s},
        max_acceleration=${max_acceleration}, delay_s=${delay_s}, num_biased=${num_biased},
        bias_m=${bias_m}, num_backwards=${num_backwards}, num_dead=${num_dead}, seed=${seed},
        values=${values}, vehicle=${vehicle}, noise_time_s=${noise_time_s},
        num_frozen=${num_frozen}, fault_time_s=${fault_time_s},
        agility=${agility if vehicle() == 'copter' else 1},
        site=${site}, sensor_rate_hz=${sensor_rate_hz}, latency_s=${latency_s},
        calibration_error_m=${calibration_error_m}, outlier_share=${outlier_share})
  callbacks:
  - set_wind(${wind})
  - set_noise_variance(${noise_variance})

documentation: |-
  A simulated UAV, and the sensors that watch it. Each votes on whether the UAV is beyond
  its waypoint in x, y and z.

  Input: command messages. Each moves the UAV and starts a round.
  Output: every sensor's vector of 3 votes, and the true position for a display.

  Parameters:
    Sensors: how many vote, up to 10,000.
    Start (m): x east, y north, z up.
    Noise Variance (m^2): of a sensor's estimate on each axis.
    Output: Real values are for track control, with a Vote Encoder that takes them. Votes work
      too, rounded at random, but hover less steadily.
    Vehicle: Point changes speed at once, as in the paper. Copter responds as ArduCopter does.
      RotorPy is that library's Crazyflie.
    Agility: how many times faster than ArduCopter the copter responds, from 0.1 to 10.
    Noise Time (s): how long a sensor's error lasts. 0 is a fresh error each round.
    Wind (m/s): a steady drift.
    Gusts (m/s): RMS on each axis.
    Gust Time (s): how long one lasts.
    Vehicle Lag (s): time constant of the point vehicle's velocity.
    Max Acceleration (m/s^2): of the point vehicle, on each axis.
    Loop Delay (s): from a command to the vehicle.
    Biased Sensors: how many are off by the bias.
    Bias (m): on every axis.
    Backwards Sensors: how many vote the opposite.
    Frozen Sensors: how many repeat one reading.
    Fault Time (s): when the backwards and frozen sensors fail.
    Dead Sensors: how many abstain. Give the channel the same number to silence them.
    Seed: a whole number makes runs repeat. None draws fresh entropy.
    Site: a site file's name in quotes, or a list of oac.Camera and oac.Anchor. It must hold as
      many as Sensors. None is the paper's sensors. A site needs an Output of real values, and
      Fusion in the controller.
    Sensor Rate (Hz): readings a second. None is 30 for a site.
    Latency (s): from a reading's capture to its arrival.
    Calibration Error (m): of each sensor's place, on each axis.
    Outliers: the share of readings that are far off.

  Can change while running: Noise Variance (m^2), Wind (m/s).
  Fixed at the start: Sensors, Start (m), Output, Vehicle, Agility, Noise Time (s), Gusts (m/s),
    Gust Time (s), Vehicle Lag (s), Max Acceleration (m/s^2), Loop Delay (s), Biased Sensors,
    Bias (m), Backwards Sensors, Frozen Sensors, Fault Time (s), Dead Sensors, Seed, Site,
    Sensor Rate (Hz), Latency (s), Calibration Error (m), Outliers.

file_format: 1
