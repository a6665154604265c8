# The counting head. It needs only the `reps` column, and takes several --data folders.
# Data sets without any counts, such as walks, serve as movement around the sets.
# It splices its own examples, so the `data`, `augment` and `decoding` sections do not apply.
format_version: 1
model:
  kind: counter
training:
  epochs: 12
  steps_per_epoch: 1000
  batch_size: 8
  weight_decay: 0.02
  patience: 12
