# The first stage of training sees only these families; `simulated` adds to them.
_target_: phasenet.training.data.SimulatedData
batch_size: 64
batches: 70 # simulated afresh for each epoch
reuse: 6 # times each is shown, with another p1, direction and window
validation_batches: 10
background: false # true simulates in a second process, with the same result
# The families' fields are described in data_gen/family.py.
simulator:
  _target_: data_gen.Simulator
  _convert_: all
  families:
    small_molecule:
      _target_: data_gen.Family
      weight: 2.6
      points: [1024, 32768]
      sweep_width: 8000
      snr: [30, 300000]
      signals: [2, 70]
      extent: [0.1, 0.95]
      cluster_chance: 0.7
      width: [3.0e-5, 8.0e-4]
      width_scatter: 0.35
      decades: [0.5, 3.5]
      multiplet_chance: 0.75
      coupling: [3.0e-4, 2.5e-3]
      dominant_chance: 0.3
      mixed_sign_chance: 0.06
      forest_chance: 0.3
      forest_height: [0.0005, 0.3]
      hump_chance: 0.45
      hump_height: [0.0002, 0.08]
      shim_chance: 0.75
      gaussian_chance: 0.35
      phase_scatter: [0.08, 2.0]
      eddy_chance: 0.2
      eddy_angle: [0.2, 2.0]
      residue_chance: 0.12
      background_chance: 0.4
      first_point_chance: 0.5
      spike_chance: 0.15
      dead_time: [0.02, 0.8]
      filter_chance: 0.8
    biofluid:
      _target_: data_gen.Family
      weight: 2.0
      points: [2048, 32768]
      sweep_width: 12000
      snr: [30, 100000]
      signals: [5, 120]
      extent: [0.3, 0.85]
      cluster_chance: 0.85
      width: [5.0e-5, 1.2e-3]
      width_scatter: 0.5
      decades: [1.0, 3.5]
      multiplet_chance: 0.55
      coupling: [3.0e-4, 1.5e-3]
      dominant_chance: 0.2
      forest_chance: 0.6
      forest_height: [0.005, 3.0]
      hump_chance: 0.7
      hump_width: [0.002, 0.06]
      hump_height: [0.002, 0.8]
      shim_chance: 0.7
      gaussian_chance: 0.35
      phase_scatter: [0.08, 2.0]
      eddy_chance: 0.25
      eddy_angle: [0.2, 2.0]
      residue_chance: 0.9
      residue_height: [0.03, 200]
      background_chance: 0.3
      first_point_chance: 0.5
      spike_chance: 0.1
      dead_time_chance: 0.6
      dead_time: [0.02, 0.4]
      filter_chance: 0.8
    x_nucleus:
      _target_: data_gen.Family
      weight: 2.2
      points: [1024, 32768]
      sweep_width: 30000
      snr: [6, 5000]
      signals: [1, 60]
      extent: [0.2, 0.95]
      cluster_chance: 0.5
      width: [1.5e-5, 2.0e-3]
      width_scatter: 0.35
      decades: [0.2, 1.8]
      multiplet_chance: 0.2
      coupling: [3.0e-4, 4.0e-3]
      dominant_chance: 0.3
      mixed_sign_chance: 0.33
      forest_chance: 0.05
      hump_chance: 0.12
      shim_chance: 0.5
      gaussian_chance: 0.3
      phase_scatter: [0.1, 4.0]
      background_chance: 0.55
      first_point_chance: 0.4
      spike_chance: 0.15
      dead_time_chance: 0.85
      dead_time: [0.05, 3.0]
      filter_chance: 0.8
    solid_state:
      _target_: data_gen.Family
      weight: 1.0
      points: [128, 16384]
      sweep_width: 100000
      snr: [8, 5000]
      signals: [1, 10]
      extent: [0.05, 0.7]
      cluster_chance: 0.4
      width: [5.0e-4, 4.0e-2]
      width_scatter: 0.4
      decades: [0.2, 1.5]
      powder_chance: 0.15
      sideband_chance: 0.35
      hump_chance: 0.25
      shim_chance: 0.3
      gaussian_chance: 0.75
      phase_scatter: [0.1, 3.0]
      background_chance: 0.4
      first_point_chance: 0.4
      spike_chance: 0.15
      dead_time_chance: 0.7
      dead_time: [0.05, 6.0]
      filter_chance: 0.7
    in_vivo_1h:
      _target_: data_gen.Family
      weight: 0.6
      points: [512, 8192]
      sweep_width: 4000
      snr: [6, 1000]
      signals: [6, 40]
      extent: [0.07, 0.4]
      cluster_chance: 0.4
      width: [6.0e-4, 5.0e-3]
      width_scatter: 0.2
      decades: [0.6, 1.5]
      multiplet_chance: 0.55
      coupling: [1.0e-3, 6.0e-3]
      dominant_chance: 0.1
      hump_chance: 0.85
      hump_width: [0.004, 0.03]
      hump_height: [0.03, 0.6]
      shim_chance: 0.6
      gaussian_chance: 0.6
      phase_scatter: [0.5, 8.0]
      eddy_chance: 0.5
      eddy_angle: [1.0, 10.0]
      residue_chance: 0.85
      residue_height: [0.1, 100]
      first_point_chance: 0.3
      spike_chance: 0.1
      dead_time_chance: 0.3
      dead_time: [0.02, 0.6]
      filter_chance: 0.2
    in_vivo_x:
      _target_: data_gen.Family
      weight: 0.7
      points: [128, 8192]
      sweep_width: 10000
      snr: [8, 1000]
      signals: [2, 16]
      extent: [0.1, 0.8]
      cluster_chance: 0.4
      width: [6.0e-4, 8.0e-3]
      width_scatter: 0.45
      decades: [0.4, 1.4]
      multiplet_chance: 0.3
      coupling: [1.0e-3, 8.0e-3]
      hump_chance: 0.35
      shim_chance: 0.4
      gaussian_chance: 0.5
      phase_scatter: [0.3, 4.0]
      background_chance: 0.15
      first_point_chance: 0.3
      spike_chance: 0.1
      dead_time_chance: 0.9
      dead_time: [0.6, 11.0]
      filter_chance: 0.25
    lorentzian:
      _target_: data_gen.Family
      weight: 0.7
      points: [64, 16384]
      sweep_width: 1000
      snr: [5, 1000000]
      signals: [1, 10]
      extent: [0.2, 0.9]
      width: [1.0e-4, 2.0e-2]
      decades: [0.1, 1.2]
      mixed_sign_chance: 0.08
      dead_time_chance: 0.6
      dead_time: [0.03, 4.0]
