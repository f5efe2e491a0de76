"""The Hydra entry point; `phasenet train` runs this module."""

import sys

import hydra
from omegaconf import DictConfig

from phasenet.bundled import CONFIGS
from phasenet.errors import PhasenetError


@hydra.main(config_path=str(CONFIGS), config_name="train", version_base="1.3")
def main(config: DictConfig) -> None:
    from phasenet.training.run import train

    try:
        print(f"Weights: {train(config)}")
    except PhasenetError as error:
        sys.exit(f"error: {error}")


if __name__ == "__main__":
    main()
