format_version: 1
seed: 0
model:
  kind: tcn
  dropout: 0.1
  delay_s: 2.0
  derived_channels: true
  upright_axes: false
  stem:
  - 12
  - 12
  - 16
  dilations:
  - 1
  - 2
  - 1
  running_max_s: 1.0
  causal: true
data:
  rate_hz: 25.0
  positions: null
  sensors:
  - acc
  - gyr
datasets:
- name: arms
  weight: 1.0
  labels:
    curl: lift
  positions: {}
  unlabelled: null
split:
  folds: 5
  fold: 0
  test: null
  validation: null
  validation_share: 0.12
augment:
  rotation_deg: 25.0
  time_warp: 1.35
  gain: 1.3
  range_of_motion: 1.0
  noise: 1.0
  splice: 0.3
  sensor_dropout: 0.1
  any_wrist: false
  any_mounting: false
  slow_down: 1.0
  other_sensors: 0.0
training:
  epochs: 2
  steps_per_epoch: 60
  batch_size: 8
  window_s: 12.0
  balance: 0.5
  learning_rate: 0.02
  weight_decay: 0.05
  label_smoothing: 0.05
  patience: 12
  accelerator: auto
  devices: 1
  nodes: 1
  precision: 32-true
decoding:
  smoothing_s: 1.6
  agreement_s: 1.0
  threshold: 0.5
  pause_s: 3.0
  min_set_s: 3.5
  switch_s: 10.0
  min_confidence: null
  find_by: auto
