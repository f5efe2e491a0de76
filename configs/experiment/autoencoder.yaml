# @package _global_
defaults:
  - override /data: brain
  - override /model: autoencoder

name: mrs-autoencoder
seed: 0
threads: 1
task:
  _target_: phasenet.training.reconstruction.Reconstruction
  learning_rate: 3.0e-3
  weight_decay: 0.02
  decay_share: 0.8
trainer:
  max_epochs: 5
