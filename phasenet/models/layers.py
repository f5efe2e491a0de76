"""Conv1D layers that are equivariant to the zero-order phase.

They carry two streams of shape (traces, points, channels). The complex stream `z` turns with the
spectrum: it is only filtered without bias and multiplied by gates. The real stream `h` sees only
magnitudes and relative phases, so it does not turn, and makes the gates.
"""

import torch
from torch import Tensor, nn
from torch.nn import functional

Streams = tuple[Tensor, Tensor]
EMBEDDED = (4, 7)  # complex and real channels that `embed` gives
NORM_SOFTENING = 0.3  # added to the variance, so that a quiet stretch stays quiet


def _as_pairs(z: Tensor) -> Tensor:
    return torch.view_as_real(z).flatten(-2)


def _as_complex(pairs: Tensor) -> Tensor:
    return torch.view_as_complex(pairs.float().unflatten(-1, (-1, 2)))


class Conv(nn.Module):
    """A 1D convolution that keeps ``points / stride``. Its weight is a matrix, as Muon needs."""

    def __init__(
        self,
        inputs: int,
        outputs: int,
        kernel: int = 1,
        stride: int = 1,
        dilation: int = 1,
        gain: float = 1.0,
        bias: float | None = 0.0,
    ) -> None:
        super().__init__()
        self.kernel, self.stride, self.dilation = kernel, stride, dilation
        fan_in = inputs * kernel
        weight = torch.randn(outputs, kernel, inputs) / fan_in**0.5
        if stride > 1:
            # Starting near an average, a peak counts the same wherever it falls in the stride.
            weight = 0.1 * weight + weight[:, :1] * kernel**-0.25
        self.weight = nn.Parameter(gain * weight.flatten(1))
        self.bias = None if bias is None else nn.Parameter(torch.full((outputs,), bias))

    def forward(self, x: Tensor) -> Tensor:
        return self._convolve(x, self.weight)

    def _convolve(self, x: Tensor, weight: Tensor) -> Tensor:
        if self.kernel == 1:
            return functional.linear(x, weight, self.bias)
        if self.kernel == self.stride:
            return functional.linear(x.reshape(x.shape[0], -1, weight.shape[1]), weight, self.bias)
        padding = (self.dilation * (self.kernel - 1) + 1 - self.stride) // 2
        # With so few channels, the channels-last conv2d is up to twice as fast as conv1d.
        kernels = weight.view(-1, 1, self.kernel, x.shape[2]).permute(0, 3, 1, 2)
        image = x[:, None].permute(0, 3, 1, 2)
        y = functional.conv2d(
            image, kernels, self.bias, (1, self.stride), (0, padding), (1, self.dilation)
        )
        return y.permute(0, 2, 3, 1).flatten(1, 2)


class ComplexConv(Conv):
    """The same with complex weights and no bias."""

    def __init__(
        self, inputs: int, outputs: int, kernel: int = 1, stride: int = 1, dilation: int = 1
    ) -> None:
        super().__init__(2 * inputs, outputs, kernel, stride, dilation, bias=None)

    def forward(self, x: Tensor) -> Tensor:
        to_imaginary = _as_pairs(1j * _as_complex(self.weight))
        weight = torch.stack([self.weight, to_imaginary], dim=1).flatten(0, 1)
        return _as_complex(self._convolve(_as_pairs(x), weight))


def embed(view: Tensor) -> Streams:
    """The two streams of a view (traces, 3, points).

    Magnitudes are compressed, or the feet of the peaks, which show the phase, would be invisible.
    """
    power = (view * view.conj()).real + 4
    size = 0.2 * torch.log(power * 0.25)
    unit = view * torch.rsqrt(power)
    turn = unit[:, :2] * unit[:, 1:].conj()
    z = unit * (0.7 + 0.5 * size)
    # S'**3 / S''**2 has the phase of a lone Lorentzian at any distance from it.
    pole = z[:, 1] * turn[:, 1] * turn[:, 1]
    z, h = torch.cat([z, pole[:, None]], dim=1), torch.cat([size, turn.real, turn.imag], dim=1)
    return z.mT.contiguous(), h.mT.contiguous()


class GatedBlock(nn.Module):
    """A residual block: filter `z`, compare the result with `z`, and let `h` blend the two."""

    def __init__(self, complex_channels: int, real_channels: int, dilation: int = 1) -> None:
        super().__init__()
        self.filter = ComplexConv(complex_channels, complex_channels, 3, dilation=dilation)
        self.context = Conv(real_channels, real_channels, 3, dilation=dilation)
        self.compare = Conv(2 * complex_channels, real_channels, bias=None)
        self.change = Conv(real_channels, real_channels, gain=0.5)
        self.keep = Conv(real_channels, 2 * complex_channels, gain=0.3)
        self.admit = Conv(real_channels, 2 * complex_channels, gain=0.3)
        assert self.keep.bias is not None
        self.keep.bias.data[::2] = 1

    def forward(self, z: Tensor, h: Tensor) -> Streams:
        pairs = _as_pairs(z)
        z = _as_complex(pairs * torch.rsqrt(0.5 + 2 * pairs.square().mean(dim=2, keepdim=True)))
        filtered = self.filter(z)
        relations = self.compare(_as_pairs(filtered * z.conj()))
        hidden = functional.silu(self.context(normalised(h)) + relations)
        keep, admit = _as_complex(self.keep(hidden)), _as_complex(self.admit(hidden))
        return z * keep + filtered * admit, h + self.change(hidden)


def normalised(h: Tensor) -> Tensor:
    return torch.layer_norm(h, h.shape[-1:], eps=NORM_SOFTENING)
