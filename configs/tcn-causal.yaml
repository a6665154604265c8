# The TCN for live use: it labels each moment 2 s later, and streams at a constant cost.
format_version: 1
model:
  kind: tcn
  causal: true
  delay_s: 2.0
decoding:
  pause_s: 3
  min_set_s: 3.5
