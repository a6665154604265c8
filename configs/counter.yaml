# The counting head, which counts a set whose boundaries are given. It needs only the `reps` column.
# --data is one or more data sets, or a folder that holds those listed here.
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
datasets:
  - name: ulift
  - name: cara
  - {name: crossfit, positions: {wrist: wrist}}
  - {name: muvr, weight: 2}
  - {name: exermote, positions: {upper_arm: upper_arm}}
  - name: clemson
