# @package _global_
# `finetune` in miniature.
defaults:
  - finetune

name: smoke-finetune
data:
  own_batch_size: 2
  batch_size: 2
  batches: 2
  reuse: 1
  validation_batches: 1
trainer:
  max_epochs: 2
