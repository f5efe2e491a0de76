architecture: vote-encoder
arguments:
  channels: [[8, 16], [16, 32], [24, 48], [24, 64]]
  blocks: [1, 1, 2, 1]
  dilations: [2, 4, 1]
