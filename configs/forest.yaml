# A random forest on statistics of 4 s windows.
format_version: 1
model:
  kind: baseline
  features: [compact]
  classifier: forest
decoding:
  smoothing_s: 6
  agreement_s: 2
  threshold: 0.25  # a forest spreads its votes, so it is seldom surer than this on new people
