# The Zagreb thesis: nine statistics per axis of 4 s windows, and an SVM.
# Its variants: model.windows=set or repetition, model.features=zagreb,zagreb-relative, model.selection=mrmr,
# and model.classifier=knn, bagging or naive-bayes. Count with --method spectrum, autocorrelation or energy.
format_version: 1
model:
  kind: baseline
  features: [zagreb]
  classifier: svm
data:
  rate_hz: 50
decoding:
  smoothing_s: 0
  agreement_s: 0
  threshold: 0
