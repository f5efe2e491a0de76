"""The simulators that the shipped configs describe."""

from hydra.utils import instantiate
from omegaconf import OmegaConf

from data_gen.simulator import Simulator
from phasenet.bundled import CONFIGS


def configured_simulator(name: str = "simulated") -> Simulator:
    """The simulator of ``data=NAME``; by default the one that trained the shipped encoder."""
    # Merged by hand, because Hydra cannot compose inside a program that is already using it.
    config = OmegaConf.load(CONFIGS / "data" / f"{name}.yaml")
    parents = OmegaConf.select(config, "defaults", default=())
    bases = [OmegaConf.load(CONFIGS / "data" / f"{parent}.yaml") for parent in parents]
    return instantiate(OmegaConf.merge(*bases, config).simulator)
