# A causal TCN with two heads. One labels each moment, and the other gives a distance that dips once in each repetition.
# It learns to count from your `reps` column, and its file holds no weights but yours.
format_version: 1
model:
  kind: tcn
  causal: true
  distance_head: true
  delay_s: 1.92
  stem: [24, 32, 48]
  dilations: [1, 2, 4, 8, 1, 2, 4]
  running_max_s: 20
split:
  fewest_to_validate: 30
training:
  epochs: 40
  patience: 30
  window_s: 48
  batch_size: 16
  learning_rate: 0.008
  weight_decay: 0.3
