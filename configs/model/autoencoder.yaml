architecture: lorentzian-autoencoder
arguments:
  window: { nucleus: 1H, low: 1.6, high: 4.16, points: 256 }
  # [ppm, usual width in ppm, usual area]. NAA, creatine and choline carry the phase. The rest
  # stand in for their neighbours, which would otherwise be mistaken for a phase error.
  lines:
    - [2.008, 0.045, 1.0] # NAA
    - [2.045, 0.06, 0.2] # NAAG, glutamate
    - [2.12, 0.08, 0.2] # glutamate, glutamine
    - [2.345, 0.07, 0.35] # glutamate
    - [2.45, 0.08, 0.15] # glutamine, NAA
    - [2.6, 0.1, 0.1] # NAA, aspartate
    - [2.99, 0.12, 0.2] # macromolecules, GABA, glutathione
    - [3.028, 0.045, 0.8] # creatine
    - [3.21, 0.045, 0.5] # choline
    - [3.26, 0.06, 0.15] # myo-inositol, taurine
    - [3.42, 0.06, 0.1] # taurine
    - [3.53, 0.06, 0.25] # myo-inositol
    - [3.62, 0.06, 0.2] # myo-inositol
    - [3.76, 0.07, 0.35] # glutamate, glutamine, glutathione
    - [3.921, 0.05, 0.5] # creatine
    - [3.98, 0.06, 0.1] # phosphoethanolamine
    - [4.055, 0.05, 0.1] # myo-inositol
  tails: [[1.25, 1], [4.65, 3]] # [ppm, terms] of lipids and of water
  largest_shift: 0.15 # ppm
  channels: [16, 32, 48, 64, 64, 64]
  dropout: 0.02
