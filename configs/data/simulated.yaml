# The basic families with the instrument's rarer artefacts, and four more families.
defaults:
  - basic

simulator:
  families:
    small_molecule:
      eddy_chance: 0.0
      drift_chance: 0.7
      foot_chance: 0.5
      background_chance: 0.2
      first_point_chance: 0.25
      modulation_chance: 0.15
      tone_chance: 0.05
      image_chance: 0.05
      glitch_chance: 0.4
    biofluid:
      eddy_chance: 0.0
      drift_chance: 0.7
      foot_chance: 0.5
      background_chance: 0.12
      first_point_chance: 0.25
      modulation_chance: 0.1
      tone_chance: 0.03
      image_chance: 0.03
      glitch_chance: 0.3
    x_nucleus:
      drift_chance: 0.3
      foot_chance: 0.3
      tone_chance: 0.05
      image_chance: 0.03
      glitch_chance: 0.2
    solid_state:
      on_resonance_chance: 0.2
      tone_chance: 0.08
      image_chance: 0.05
      glitch_chance: 0.3
    in_vivo_1h:
      weight: 0.3
      modulation_chance: 0.4
    in_vivo_x:
      weight: 0.6
      on_resonance_chance: 0.3
    lorentzian:
      on_resonance_chance: 0.1
    on_resonance:
      _target_: data_gen.Family
      weight: 0.6
      points: [256, 16384]
      sweep_width: 4000
      snr: [30, 300000]
      signals: [1, 4]
      extent: [0.01, 0.3]
      width: [1.0e-4, 1.0e-2]
      dominant_chance: 0.6
      dominance: [10, 10000]
      on_resonance_chance: 1.0
      shim_chance: 0.85
      gaussian_chance: 0.5
      phase_scatter: [0.1, 3.0]
      eddy_chance: 0.3
      eddy_angle: [0.5, 8.0]
      modulation_chance: 0.6
      background_chance: 0.15
      first_point_chance: 0.4
      spike_chance: 0.15
      tone_chance: 0.35
      image_chance: 0.1
      dead_time_chance: 0.5
      filter_chance: 0.4
      glitch_chance: 0.3
    selective:
      _target_: data_gen.Family
      weight: 0.35
      points: [1024, 32768]
      sweep_width: 8000
      snr: [1000, 100000]
      signals: [3, 16]
      extent: [0.1, 0.6]
      width: [5.0e-5, 6.0e-4]
      decades: [0.5, 1.5]
      multiplet_chance: 0.8
      coupling: [3.0e-4, 2.0e-3]
      dominant_chance: 1.0
      dominance: [8, 150]
      on_resonance_chance: 0.5
      mixed_sign_chance: 0.75
      opposite_chance: 0.85
      shim_chance: 0.75
      gaussian_chance: 0.35
      phase_scatter: [0.3, 6.0]
      drift_chance: 0.5
      first_point_chance: 0.4
      spike_chance: 0.1
      tone_chance: 0.1
      filter_chance: 0.9
      glitch_chance: 0.3
    clean_1h:
      _target_: data_gen.Family
      weight: 1.0
      points: [2048, 32768]
      sweep_width: 12000
      snr: [300, 300000]
      signals: [5, 100]
      extent: [0.25, 0.8]
      cluster_chance: 0.8
      width: [4.0e-5, 1.0e-3]
      width_scatter: 0.45
      decades: [0.8, 3.0]
      multiplet_chance: 0.65
      coupling: [3.0e-4, 1.5e-3]
      dominant_chance: 0.2
      forest_chance: 0.6
      forest_height: [0.005, 3.0]
      hump_chance: 0.5
      hump_width: [0.002, 0.03]
      hump_height: [0.002, 0.5]
      shim_chance: 0.9
      gaussian_chance: 0.35
      phase_scatter: [0.05, 0.8]
      drift_chance: 0.8
      foot_chance: 0.5
      modulation_chance: 0.1
      residue_chance: 0.5
      residue_height: [0.03, 10]
      dead_time_chance: 0.3
      dead_time: [0.01, 0.2]
      filter_chance: 1.0
      glitch_chance: 0.15
    brain:
      _target_: data_gen.brain.BrainFamily
      weight: 0.5
      brain:
        _target_: data_gen.brain.BrainSimulator
        scanners: # MHz, sweep width in Hz; the batch sets the length
          - [63.9, 1000, 0]
          - [127.7, 2000, 0]
          - [123.2, 4000, 0]
          - [297.2, 6000, 0]
          - [297.2, 12000, 0]
        echo_times: [0.005, 0.03]
        snr: [5, 300]
        slope: [0.3, 5]
        water: [0.05, 200]
