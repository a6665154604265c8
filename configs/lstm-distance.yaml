# `tcn-distance` with an LSTM in place of the TCN.
format_version: 1
model:
  kind: lstm
  distance_head: true
  delay_s: 1.92
split:
  fewest_to_validate: 30
training:
  epochs: 40
  patience: 30
  learning_rate: 0.006
