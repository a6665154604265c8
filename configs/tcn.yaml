# The default: a temporal convolutional network that reads about 20 s before and after each moment.
# Every key left out has its default; docs/training.md lists them all.
format_version: 1
model:
  kind: tcn
