"""The lines that a system of coupled protons gives after an ideal spin echo."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

_RAISE = np.array([[0.0, 1.0], [0.0, 0.0]])
_Z = np.diag([0.5, -0.5])
_WEAKEST_LINE = 2e-4  # of one proton


@dataclass(frozen=True)
class SpinSystem:
    """Protons at `shifts` (ppm), `couplings` (Hz) between pairs of them, and how many `copies`."""

    shifts: Sequence[float]
    couplings: Mapping[tuple[int, int], float] = field(default_factory=dict)
    copies: int = 1

    def lines(self, mhz: float, echo_time: float) -> tuple[NDArray[np.float64], NDArray]:
        """Each line's ppm and its complex amplitude in protons, `echo_time` seconds on."""
        raising, z = self._for_each_spin(_RAISE), self._for_each_spin(_Z)
        hamiltonian = np.tensordot(np.multiply(self.shifts, mhz), z, axes=1)
        for (a, b), coupling in self.couplings.items():
            flip_flop = raising[a] @ raising[b].T
            hamiltonian += coupling * (z[a] @ z[b] + (flip_flop + flip_flop.T) / 2)
        energy, states = np.linalg.eigh(hamiltonian)
        detect = states.T @ raising.sum(axis=0) @ states
        refocus = states.T @ states[::-1]  # a 180-degree pulse turns every spin over
        half_echo = np.exp(-1j * np.pi * energy * echo_time)
        echo = half_echo[:, None] * refocus * half_echo
        density = echo @ (detect + detect.T) @ echo.conj().T
        amplitude = (detect * density.T).ravel() * 2 / len(energy)
        seen = np.abs(amplitude) > _WEAKEST_LINE
        return np.subtract.outer(energy, energy).ravel()[seen] / mhz, self.copies * amplitude[seen]

    def _for_each_spin(self, operator: NDArray[np.float64]) -> NDArray[np.float64]:
        spins = len(self.shifts)
        from_each = (np.kron(operator, np.eye(2 ** (spins - 1 - k))) for k in range(spins))
        return np.array([np.kron(np.eye(2**k), rest) for k, rest in enumerate(from_each)])
