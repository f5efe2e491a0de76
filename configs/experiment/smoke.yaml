# @package _global_
# `supervised` in miniature: it shows in seconds that training runs, and its weights are useless.
defaults:
  - supervised

name: smoke
model:
  arguments:
    channels: [[2, 8], [2, 8], [4, 8], [4, 8]]
    blocks: [0, 0, 1, 1]
    dilations: [2]
data:
  batch_size: 4
  batches: 2
  reuse: 2
  validation_batches: 1
  background: false
trainer:
  precision: 32-true
  max_epochs: 2
