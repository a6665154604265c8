# Cardoso 2017: 54 accelerometer features of 5 s windows, the best ten by RFE, and an MLP.
format_version: 1
model:
  kind: baseline
  features: [cardoso]
  window_s: 5
  step_s: 2.5
  selection: rfe
  keep: 10
  classifier: mlp
data:
  rate_hz: 50
  sensors: [acc]
decoding:
  smoothing_s: 0
  agreement_s: 0
  threshold: 0
