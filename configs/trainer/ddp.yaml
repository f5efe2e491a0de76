# One process a device. Each draws batches of its own, so a step sees `devices` times as many.
defaults:
  - cpu

accelerator: auto
devices: auto # every GPU; on a CPU, give the number of processes
num_nodes: 1
strategy:
  _target_: lightning.pytorch.strategies.DDPStrategy
  find_unused_parameters: true # a batch of short records does not reach the finest levels
  broadcast_buffers: false # they are constants
