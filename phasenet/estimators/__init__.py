"""From a spectrum to its phase: votes, refinement, objectives and `autophase`."""
