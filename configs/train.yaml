defaults:
  - data: simulated
  - model: encoder
  - trainer: cpu
  - _self_
  - experiment: supervised

name: model # the weights are OUTPUT/NAME.safetensors
output: runs/${name}
seed: 0
resume: false # true continues the run in `output`; or the path of a .ckpt
start_from: null # a shipped name or a path; it replaces `model`
threads: null # torch's own choice

hydra:
  run:
    dir: ${output}
  sweep:
    dir: multirun/${now:%Y-%m-%d_%H-%M-%S}
  job:
    name: train
    chdir: false
