# Prabhu et al.: 24 accelerometer features of 4 s windows, PCA, and one searched SVM per exercise.
# Count with --method peak-to-peak or threshold-crossing.
format_version: 1
model:
  kind: baseline
  features: [prabhu]
  selection: pca
  keep: 0.98
  classifier: svm
  per_exercise: true
  grid:
    kernel: [linear, rbf]
    C: [0.1, 1, 10]
    gamma: [0.01, 0.1]
  learning_curve: true
  most_windows: 6000
data:
  rate_hz: 50
  sensors: [acc]
decoding:
  smoothing_s: 0
  agreement_s: 0
  threshold: 0
