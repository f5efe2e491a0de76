"""Apodization, zero-filling, FFT and phase: pure, batched, differentiable torch functions.

The signal is on the last axis. A parameter is a number, or a tensor with one value for each trace
(the shape of the leading axes). A line at offset f is ``exp(+2j*pi*f*t)`` and frequency ascends.
"""

import math

import torch
from torch import Tensor

Parameter = float | Tensor

# Beyond this many points, `rotate_along_line` is the faster way to apply a straight line.
_LONG = 8192


def _per_trace(value: Parameter) -> Parameter:
    return value.unsqueeze(-1) if isinstance(value, Tensor) else value


def _like(spectrum: Tensor, value: Parameter) -> Parameter:
    """`value` with at least the precision of `spectrum`."""
    if isinstance(value, Tensor):
        return value.to(torch.promote_types(value.dtype, spectrum.real.dtype))
    return value


def _is_zero(value: Parameter) -> bool:
    """Whether a term can be left out, which changes neither shapes nor gradients."""
    if isinstance(value, Tensor):
        return value.ndim == 0 and not value.requires_grad and not value
    return not value


def _time_of(fid: Tensor, dwell_time: Parameter, group_delay: Parameter) -> Tensor:
    """Seconds since the signal began; zero during the filter's delay, so windows spare it."""
    index = torch.arange(fid.shape[-1], dtype=fid.real.dtype, device=fid.device)
    return (index - _per_trace(group_delay)).clamp(min=0) * _per_trace(dwell_time)


def frequency_axis(
    points: int,
    dwell_time: float = 1.0,
    dtype: torch.dtype = torch.float64,
    device: torch.device | None = None,
) -> Tensor:
    """Ascending offsets from the carrier in Hz (cycles a sample by default), zero at points//2."""
    index = torch.arange(-(points // 2), points - points // 2, dtype=dtype, device=device)
    return index / (points * dwell_time)


def apodize_exp(
    fid: Tensor, lb: Parameter, dwell_time: Parameter, group_delay: Parameter = 0.0
) -> Tensor:
    """Multiply by ``exp(-pi*lb*t)``, which widens each line by `lb` Hz."""
    return fid * torch.exp(-math.pi * _per_trace(lb) * _time_of(fid, dwell_time, group_delay))


def apodize_lg(
    fid: Tensor, lb: Parameter, gb: Parameter, dwell_time: Parameter, group_delay: Parameter = 0.0
) -> Tensor:
    """Lorentz-to-Gauss: take `lb` Hz of Lorentzian width away and add `gb` Hz of Gaussian."""
    angle = math.pi * _time_of(fid, dwell_time, group_delay)
    gaussian = (_per_trace(gb) * angle) ** 2 / (4 * math.log(2))
    return fid * torch.exp(_per_trace(lb) * angle - gaussian)


def zero_fill(fid: Tensor, points: int) -> Tensor:
    """Append zeros up to `points` samples."""
    if points < fid.shape[-1]:
        raise ValueError(f"cannot zero-fill {fid.shape[-1]} points down to {points}")
    return torch.nn.functional.pad(fid, (0, points - fid.shape[-1]))


def scale_first_point(fid: Tensor, factor: float) -> Tensor:
    """Multiply the first sample by `factor`; 0.5 takes the offset out of the baseline."""
    return torch.cat([fid[..., :1] * factor, fid[..., 1:]], dim=-1)


def fft(fid: Tensor) -> Tensor:
    """Unnormalised Fourier transform, shifted to match `frequency_axis`."""
    return torch.fft.fftshift(torch.fft.fft(fid), dim=-1)


def ifft(spectrum: Tensor) -> Tensor:
    """The exact inverse of `fft`."""
    return torch.fft.ifft(torch.fft.ifftshift(spectrum, dim=-1))


def rotate(spectrum: Tensor, degrees: Tensor) -> Tensor:
    """Multiply by ``exp(+i*degrees)``, point by point."""
    radians = torch.deg2rad(degrees)
    return spectrum * torch.complex(torch.cos(radians), torch.sin(radians))


def rotate_along_line(spectrum: Tensor, first: Parameter, step: Parameter) -> Tensor:
    """`rotate` by `first` degrees at the first point, and by `step` more at each next one.

    The factors are products of a coarse and a fine turn, which spares nearly all the sines.
    """
    points = spectrum.shape[-1]
    block, radians = math.isqrt(points) + 1, 1j * math.pi / 180
    index = torch.arange(block, dtype=spectrum.real.dtype, device=spectrum.device)
    fine = radians * _per_trace(step) * index
    coarse = radians * _per_trace(first) + block * fine
    factors = coarse.exp().unsqueeze(-1) * fine.exp().unsqueeze(-2)
    return spectrum * factors.flatten(-2)[..., :points]


def remove_group_delay(spectrum: Tensor, group_delay: Parameter) -> Tensor:
    """Move the time origin `group_delay` samples later, exactly and circularly."""
    if (points := spectrum.shape[-1]) > _LONG:
        step = 360 / points * _like(spectrum, group_delay)
        return rotate_along_line(spectrum, -(points // 2) * step, step)
    cycles = frequency_axis(points, 1.0, spectrum.real.dtype, spectrum.device)
    return rotate(spectrum, 360 * _per_trace(group_delay) * cycles)


def phase_angle(
    frequency: Tensor,
    span: Parameter,
    p0: Parameter = 0.0,
    p1: Parameter = 0.0,
    p2: Parameter = 0.0,
    p3: Parameter = 0.0,
    pivot: Parameter = 0.0,
) -> Tensor:
    """``p0 + p1*x + p2*x**2 + p3*x**3`` in degrees, with ``x = (frequency - pivot) / span``."""
    x = (frequency - _per_trace(pivot)) / _per_trace(span)
    slope = _per_trace(p1)
    if not (_is_zero(p2) and _is_zero(p3)):
        slope = slope + x * (_per_trace(p2) + x * _per_trace(p3))
    return _per_trace(p0) + x * slope


def _is_even(frequency: Tensor) -> bool:
    """False for an axis that was rounded when it was saved, or that needs a gradient."""
    least, most = frequency.detach().diff().aminmax()
    return not frequency.requires_grad and float(least) > (1 - 1e-9) * float(most)


def phase(
    spectrum: Tensor,
    frequency: Tensor,
    p0: Parameter = 0.0,
    p1: Parameter = 0.0,
    p2: Parameter = 0.0,
    p3: Parameter = 0.0,
    pivot: Parameter | None = None,
) -> Tensor:
    """Apply `phase_angle` over the span of `frequency`; the default pivot is `tallest`."""
    if pivot is None:
        pivot = tallest(spectrum, frequency)
    span = frequency[-1] - frequency[0]
    if len(frequency) > _LONG and _is_zero(p2) and _is_zero(p3) and _is_even(frequency):
        first = phase_angle(frequency[:1], span, p0, p1, pivot=pivot)[..., 0]
        return rotate_along_line(spectrum, first, _like(spectrum, p1) / (len(frequency) - 1))
    return rotate(spectrum, phase_angle(frequency, span, p0, p1, p2, p3, pivot))


def tallest(spectrum: Tensor, frequency: Tensor) -> Tensor:
    """The frequency of each trace's point of greatest magnitude."""
    return frequency[spectrum.abs().argmax(dim=-1)]


def hilbert(absorption: Tensor) -> Tensor:
    """The complex spectrum of a causal signal whose real part is `absorption`."""
    points = absorption.shape[-1]
    causal = torch.zeros(points, dtype=absorption.dtype, device=absorption.device)
    causal[: (points + 1) // 2] = 2
    causal[0] = 1
    if points % 2 == 0:
        causal[points // 2] = 1
    return fft(ifft(absorption) * causal)
