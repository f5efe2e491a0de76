# @package _global_
# As `slurm`, but the jobs are processes on this machine, all at once.
defaults:
  - override /hydra/launcher: submitit_local

resume: auto

hydra:
  mode: MULTIRUN
  launcher:
    timeout_min: 240
