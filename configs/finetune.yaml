# For `train --init`: a short, gentle schedule on everyone in the data, such as one new user.
# The network and its inputs come from the checkpoint.
format_version: 1
split:
  test: []
  validation: []
training:
  epochs: 3
  steps_per_epoch: 50
  learning_rate: 0.0005
