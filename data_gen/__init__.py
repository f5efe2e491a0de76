"""The simulator: seeded FIDs with known phase, in families set by config."""

from data_gen.family import Family
from data_gen.simulator import Example, Simulator

__all__ = ["Example", "Family", "Simulator"]
