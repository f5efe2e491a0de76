# J-spectra for simulating and measuring; the network is not trained on them.
# The families' fields are described in data_gen/zero_field.py.
simulator:
  _target_: data_gen.zero_field.ZeroFieldSimulator
  _convert_: all
  families:
    xa: # one line, at J
      _target_: data_gen.zero_field.ZeroFieldFamily
      protons: [1]
    xa2: # one line, at 3J/2
      _target_: data_gen.zero_field.ZeroFieldFamily
      protons: [2]
    xa3: # lines at J and 2J
      _target_: data_gen.zero_field.ZeroFieldFamily
      protons: [3]
    j_mixture:
      _target_: data_gen.zero_field.ZeroFieldFamily
      groups: [2, 4]
    j_multiplets:
      _target_: data_gen.zero_field.ZeroFieldFamily
      groups: [1, 2]
      splitting_chance: 1.0
