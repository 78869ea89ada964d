"""A small network in one compiled call.

BLAS rounds a row differently in batches of different sizes, which would make an episode depend on
the batch around it. Here rows go through in tiles of LANES, each by the same sums in the same
order, and a tile stays in the cache from its first layer to its last.
"""

from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

from relay_gym.machinery.jit import kernel, rule
from relay_gym.machinery.lanes import LANES

ACTIVATIONS = ("linear", "tanh", "relu")
_TANH, _RELU = 1, 2
UNITS = 4  # summed side by side, which hides the latency of each addition

_F = np.float32


@intrinsic
def _compiled_sums(typing: Any, tile: Any, weights: Any, count: Any, sums: Any) -> Any:
    """Emit `_plain_sums` as LLVM code. It is written out, because the compiler would keep the
    running sums in memory and not in registers."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector, index = ir.VectorType(ir.FloatType(), LANES), cgutils.intp_t
        inputs, factors, outputs = (
            context.make_array(signature.args[k])(context, builder, arguments[k]).data
            for k in (0, 1, 3)
        )
        inputs, outputs = (builder.bitcast(p, vector.as_pointer()) for p in (inputs, outputs))
        multiply_add = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(vector, [vector] * 3), f"llvm.fmuladd.v{LANES}f32"
        )

        def factor(row: Any, unit: int) -> Any:
            at = builder.add(builder.mul(row, index(UNITS)), index(unit))
            one = builder.load(builder.gep(factors, [at]))
            first = builder.insert_element(vector(None), one, index(0))
            return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))

        totals = [cgutils.alloca_once_value(builder, factor(index(0), u)) for u in range(UNITS)]
        with cgutils.for_range(builder, arguments[2]) as loop:
            values = builder.load(builder.gep(inputs, [loop.index]), align=4)
            for unit, total in enumerate(totals):
                weight = factor(builder.add(loop.index, index(1)), unit)
                builder.store(
                    builder.call(multiply_add, [values, weight, builder.load(total)]), total
                )
        for unit, total in enumerate(totals):
            builder.store(builder.load(total), builder.gep(outputs, [index(unit)]), align=4)
        return context.get_dummy_value()

    return types.none(tile, weights, types.intp, sums), build


def _plain_sums(tile: np.ndarray, weights: np.ndarray, count: int, sums: np.ndarray) -> None:
    """Work out UNITS weighted sums of the tile's first `count` rows. `weights` begins with the
    biases."""
    rows = weights[: (count + 1) * UNITS].reshape(-1, UNITS, 1)
    sums[: UNITS * LANES] = (rows[0] + sum(rows[1:] * tile.reshape(-1, 1, LANES)[:count])).ravel()


_sums: Any = _plain_sums if numba.config.DISABLE_JIT else _compiled_sums


def packed(weights: np.ndarray, bias: np.ndarray) -> np.ndarray:
    """Return a layer's numbers, in the order in which `forward` reads them."""
    padded = np.pad(np.vstack([bias, weights]), [(0, 0), (0, -len(bias) % UNITS)])
    return padded.reshape(len(padded), -1, UNITS).swapaxes(0, 1).astype(_F).ravel()


@rule
def _tanh(value: np.float32) -> np.float32:
    """Return tanh by a minimax rational fit, within 4e-7. The library's tanh does not vectorise."""
    x = min(max(value, _F(-9)), _F(9))
    s = x * x
    above = ((_F(1.33842851e-8) * s + _F(2.06358186e-5)) * s + _F(3.49745746e-3)) * s
    below = ((_F(7.79024688e-7) * s + _F(3.28851698e-4)) * s + _F(2.58843601e-2)) * s
    return x * ((above + _F(0.133826871)) * s + _F(1)) / ((below + _F(0.467160083)) * s + _F(1))


@rule
def _activate(values: np.ndarray, activation: int) -> None:
    if activation == _TANH:
        for k in range(len(values)):
            values[k] = _tanh(values[k])
    elif activation == _RELU:
        for k in range(len(values)):
            values[k] = max(values[k], _F(0))


@kernel
def forward(
    inputs: np.ndarray,
    scaling: np.ndarray,
    numbers: np.ndarray,
    layers: np.ndarray,
    tiles: np.ndarray,
    limit: float,
    outputs: np.ndarray,
) -> None:
    """Run the network on each row of `inputs`, and clip its outputs to ±`limit`.

    `scaling` holds the inputs' mean, deviation and bound. `numbers` holds the layers, `packed`, and
    `layers` has the width and activation of each. `tiles` is scratch: two rows of LANES × any
    width.
    """
    for first in range(0, len(inputs), LANES):
        rows, count = min(LANES, len(inputs) - first), inputs.shape[1]
        tile, other = tiles[0], tiles[1]
        for i in range(count):
            mean, deviation, bound = scaling[0, i], scaling[1, i], scaling[2, i]
            column = tile[i * LANES :]
            for k in range(rows):
                column[k] = inputs[first + k, i]
            for k in range(LANES):
                column[k] = min(max((column[k] - mean) / deviation, -bound), bound)
        start = 0
        for layer in range(len(layers)):
            width, activation = layers[layer, 0], layers[layer, 1]
            for unit in range(0, width, UNITS):
                _sums(tile, numbers[start:], count, other[unit * LANES :])
                start += (count + 1) * UNITS
            tile, other, count = other, tile, width
            _activate(tile[: width * LANES], activation)
        for k in range(rows):
            for i in range(count):
                outputs[first + k, i] = min(max(tile[i * LANES + k], _F(-limit)), _F(limit))
