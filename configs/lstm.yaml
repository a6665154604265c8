# A sequence-to-sequence LSTM, as in Krutz et al. 2023. It streams, unless model.bidirectional is true.
format_version: 1
model:
  kind: lstm
augment:
  sensor_dropout: 0.25  # with less, it takes pauses for exercise once the IMU of the moving limb is lost
