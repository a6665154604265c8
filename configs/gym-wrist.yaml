# The shipped model's settings. scripts/models/gym_wrist.py assembles its data.
format_version: 1
model:
  kind: tcn
  causal: true
  delay_s: 2.6
data:
  sensors: [acc]
augment:
  any_wrist: true
  splice: 0.2
training:
  epochs: 30
  steps_per_epoch: 400
  window_s: 48  # how the arm hung before a set shows which way round the watch is
  balance: 0.45
decoding:
  pause_s: 3
  min_set_s: 3.5
  switch_s: 15
  min_confidence: 0.45
