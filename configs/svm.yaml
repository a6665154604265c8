# A multi-class RBF SVM on statistics of 4 s windows: the baseline to beat.
format_version: 1
model:
  kind: baseline
  features: [prabhu, cardoso]
  classifier: svm
  grid:
    C: [1, 10, 100]
decoding:
  smoothing_s: 6
  agreement_s: 2
