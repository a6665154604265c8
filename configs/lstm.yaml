# A sequence-to-sequence LSTM, as in Krutz et al. 2023. It streams, unless model.bidirectional is true.
format_version: 1
model:
  kind: lstm
