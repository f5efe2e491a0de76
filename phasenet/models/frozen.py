"""A trained `VoteEncoder` rearranged for one trace on the CPU, where it runs twice as fast.

At this size the time goes on calls, not on arithmetic. So the layers that share an input or an
output become one matrix, biases ride on a row of ones, and NumPy does the rest in place. Arrays
are (channels, points); a complex stream has all its real rows before its imaginary ones, and
a real stream is kept as its differences from the mean of the channels, with that mean last.
"""

from collections.abc import Sequence

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from phasenet.models.encoder import Level, VoteEncoder, votes_from
from phasenet.models.layers import NORM_SOFTENING, ComplexConv, Conv, GatedBlock
from phasenet.models.votes import Votes

Rows = NDArray[np.float32]


def _matrix(layer: Conv) -> Rows:
    """The weight, with columns in the order (tap, channel)."""
    weight = layer.weight.detach().numpy()
    if not isinstance(layer, ComplexConv):
        return weight
    real, imaginary = np.moveaxis(weight.reshape(len(weight), layer.kernel, -1, 2), 3, 0)
    # `ComplexConv` multiplies by the conjugate of what it stores.
    halves = [np.dstack([real, imaginary]), np.dstack([-imaginary, real])]
    return np.vstack(halves).reshape(2 * len(weight), -1)


def _bias(layer: Conv) -> Rows:
    assert layer.bias is not None
    return layer.bias.detach().numpy()[:, None]


def _affine(layer: Conv) -> Rows:
    return np.hstack([_matrix(layer), _bias(layer)])


def _about_the_mean(rows: Rows) -> Rows:
    mean = rows.mean(axis=0)
    return np.vstack([rows - mean, mean])


def _empty(*shape: int) -> Rows:
    return np.empty(shape, np.float32)


def _scaled(x: Rows, channels: int, softening: float, out: Rows | None) -> Rows:
    power = np.einsum("cn,cn->n", x, x) + channels * softening
    return np.multiply(x, np.sqrt(channels / power), out=out)


def _normalised(h: Rows, out: Rows | None = None) -> Rows:
    return _scaled(h[:-1], len(h) - 1, NORM_SOFTENING, out)


def _silu_of_twice(half: Rows, out: Rows | None = None) -> Rows:
    result = np.tanh(half, out=out)
    result += 1
    result *= half
    return result


def _shift(taps: Rows, step: int) -> None:
    """Fill the first and last of three `taps` from the middle one, with zeros beyond its ends."""
    taps[0, :, :step] = taps[2, :, -step:] = 0
    taps[0, :, step:], taps[2, :, :-step] = taps[1, :, :-step], taps[1, :, step:]


def _strided(x: Rows, stride: int) -> Rows:
    """(stride, channels, points / stride): each point beside the others of its stride."""
    return x.reshape(len(x), -1, stride).transpose(2, 0, 1)


class _Block:
    def __init__(self, block: GatedBlock) -> None:
        self.step, self.filter = block.filter.dilation, _matrix(block.filter)
        real, imaginary = (_matrix(block.compare)[:, part::2] for part in (0, 1))
        relations = [real, -imaginary, imaginary, real]
        self.hidden = np.hstack([*relations, _affine(block.context)]) / 2
        gates = [_affine(gate)[part::2] for part in (0, 1) for gate in (block.keep, block.admit)]
        self.gates = np.vstack([*gates, _about_the_mean(_affine(block.change))])

    def __call__(self, z: Rows, h: Rows) -> tuple[Rows, Rows]:
        channels, points = len(z) // 2, z.shape[1]
        # The three taps of z, and then what the filter makes of them.
        streams = _empty(4, 2 * channels, points)
        _scaled(z, channels, 0.5, out=streams[1])
        _shift(streams, self.step)
        np.matmul(self.filter, streams[:3].reshape(-1, points), out=streams[3])
        both = streams[1::2].reshape(2, 2, channels, points)

        inputs = _empty(self.hidden.shape[1], points)
        products = inputs[: 4 * channels].reshape(both.shape)
        np.multiply(both[1, :, None], both[0], out=products)
        taps = inputs[4 * channels : -1].reshape(3, -1, points)
        _normalised(h, out=taps[1])
        _shift(taps, self.step)
        inputs[-1] = 1
        hidden = inputs[-len(h) :]
        _silu_of_twice(self.hidden @ inputs, out=hidden[:-1])

        gates = self.gates @ hidden
        parts = np.einsum("gscn,sicn->gicn", gates[: 4 * channels].reshape(both.shape), both)
        parts[0, 0] -= parts[1, 1]
        parts[0, 1] += parts[1, 0]
        return parts[0].reshape(-1, points), h + gates[4 * channels :]


class _Level:
    def __init__(self, level: Level) -> None:
        self.stride = level.view_h.stride
        self.view_z, self.view_h = _matrix(level.view_z), _about_the_mean(_affine(level.view_h))
        if hasattr(level, "finer_z"):
            self.finer_stride = level.finer_z.stride
            self.finer_z = _matrix(level.finer_z)
            self.finer_h = _about_the_mean(_matrix(level.finer_h))
            self.finer_bias = _about_the_mean(_bias(level.finer_h))
        self.blocks = [_Block(block) for block in level.blocks if isinstance(block, GatedBlock)]

    def __call__(self, view: Tensor, finer: tuple[Rows, Rows] | None) -> tuple[Rows, Rows]:
        z, h = _embed(view.numpy()[0], self.stride)
        z, h = self.view_z @ z, self.view_h @ h
        if finer is not None:
            points = z.shape[1]
            z += self.finer_z @ _strided(finer[0], self.finer_stride).reshape(-1, points)
            taps = _strided(_normalised(finer[1]), self.finer_stride)
            h += self.finer_h @ taps.reshape(-1, points)
            h += self.finer_bias
        for block in self.blocks:
            z, h = block(z, h)
        return z, h


def _embed(view: NDArray[np.complex64], stride: int) -> tuple[Rows, Rows]:
    """`layers.embed`, laid out as the taps of the two convolutions that follow it."""
    unit = view.reshape(3, -1, stride).transpose(0, 2, 1).copy()
    points = unit.shape[2]
    h = _empty(7 * stride + 1, points)
    z = _empty(stride + 2, 2, 4, points)
    real_rows = h[:-1].reshape(stride, 7, points).transpose(1, 0, 2)
    complex_rows = z[1:-1].transpose(1, 2, 0, 3)

    power = np.square(np.abs(unit)) + 4
    size = np.multiply(np.log(power * 0.25), 0.2, out=real_rows[:3])
    unit *= 1 / np.sqrt(power)
    turn = unit[:2] * unit[1:].conj()
    real_rows[3:5], real_rows[5:], h[-1] = turn.real, turn.imag, 1
    gain = 0.7 + 0.5 * size
    pole = unit[1] * turn[1] * turn[1]
    for rows, part in zip(complex_rows, (np.real, np.imag), strict=True):
        np.multiply(part(unit), gain, out=rows[:3])
        np.multiply(part(pole), gain[1], out=rows[3])
    z[0, ..., 0] = z[-1, ..., -1] = 0
    z[0, ..., 1:], z[-1, ..., :-1] = z[-2, ..., :-1], z[1, ..., 1:]
    return z.reshape(-1, points), h


class FrozenEncoder:
    """Gives the votes of `encoder` with its present weights, to within rounding."""

    def __init__(self, encoder: VoteEncoder) -> None:
        self.levels = [_Level(level) for level in encoder.levels if isinstance(level, Level)]
        self.blocks = [_Block(block) for block in encoder.blocks if isinstance(block, GatedBlock)]
        self.landmarks = encoder.landmarks.numpy()[0].T
        self.place, self.direction = _matrix(encoder.place), _matrix(encoder.direction)
        self.whole, self.whole_bias = _matrix(encoder.whole) / 2, _bias(encoder.whole) / 2
        self.head, self.head_bias = _matrix(encoder.head), _bias(encoder.head)
        self.centre = encoder.centre

    def __call__(self, views: Sequence[Tensor], trust_carrier: Tensor) -> Votes:
        """As `VoteEncoder.forward`, for exactly one trace."""
        streams = None
        for level, view in zip(self.levels[-len(views) :], views, strict=True):
            streams = level(view, streams)
        assert streams is not None
        z, h = streams
        plain = h[:-1] + h[-1]
        pooled = _about_the_mean(np.concatenate([plain.mean(axis=1), plain.max(axis=1)])[:, None])
        first = int(trust_carrier)
        plain += self.place[:, first:] @ self.landmarks[first:]
        plain += _silu_of_twice(np.add(self.whole @ _normalised(pooled), self.whole_bias))
        h = _about_the_mean(plain)
        for block in self.blocks:
            z, h = block(z, h)
        direction, head = self.direction @ z, self.head @ _normalised(h) + self.head_bias
        return votes_from(torch.from_numpy(np.vstack([direction, head])).split(1), self.centre)
