# A multi-class RBF SVM on statistics of 4 s windows: the baseline to beat.
format_version: 1
model:
  kind: baseline
  features: [compact]
  classifier: svm
  grid:
    C: [10]
    gamma: [0.0001, 0.0004, 0.0016, 0.0064]
decoding:
  smoothing_s: 6
  agreement_s: 2
