"""Lightning modules and the Hydra entry point; imported only to train."""
