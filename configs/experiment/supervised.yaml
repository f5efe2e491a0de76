# @package _global_
name: supervised
seed: 0
threads: 1
task:
  _target_: phasenet.training.supervised.Supervised
  learning_rate: 3.0e-3
  weight_decay: 0.05
  decay_share: 0.8
trainer:
  precision: bf16-mixed # on a CPU without bfloat16 instructions, 32-true is faster
  max_epochs: 44
data:
  background: true # needs a second core and 256 MB of shared memory
