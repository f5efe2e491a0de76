# @package _global_
# `autoencoder` in miniature.
defaults:
  - autoencoder

name: smoke-autoencoder
data:
  batch_size: 8
  batches: 2
  reuse: 2
  validation_batches: 1
trainer:
  max_epochs: 2
