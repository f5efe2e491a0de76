# @package _global_
defaults:
  - override /data: mixed

name: finetuned
start_from: default
threads: 1
task:
  _target_: phasenet.training.finetune.Finetune
  learning_rate: 3.0e-4
  weight_decay: 0.0
  decay_share: 0.8
  labelled_weight: 0.5
  consistency_weight: 0.25
trainer:
  max_epochs: 2
