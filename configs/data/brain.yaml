_target_: phasenet.training.windows.SimulatedWindows
window: ${model.arguments.window}
batch_size: 64
batches: 60 # simulated afresh for each epoch
reuse: 10 # times each transient is shown, with another p1
added_slope: 5 # deviation of that p1, degrees a ppm
validation_batches: 4
background: false
# The fields are described in data_gen/brain.py.
simulator:
  _target_: data_gen.brain.BrainSimulator
  _convert_: all
  scanners: # [MHz, sweep width in Hz, points]
    - [123.2, 1200, 1024]
    - [127.7, 2000, 2048]
    - [169.3, 4000, 2048]
    - [297.2, 6000, 2048]
    - [400.2, 5000, 2048]
  echo_times: [0.004, 0.011, 0.02, 0.03, 0.035]
  snr: [4, 200]
  width: [0.025, 0.08]
  shift: 0.12
  slope: [1, 25]
  water: [0.1, 100]
  lipid_chance: 0.25
