"""One layer of a network."""

import numpy as np

from relay_gym.core.jit import kernel


@kernel
def dense(inputs: np.ndarray, weights: np.ndarray, bias: np.ndarray, outputs: np.ndarray) -> None:
    """`inputs @ weights + bias`. BLAS rounds a row differently in batches of different sizes,
    which would make an episode against a learned opponent depend on the batch around it."""
    for row in range(len(inputs)):
        for j in range(len(bias)):
            outputs[row, j] = bias[j]
        for i in range(len(weights)):
            value = inputs[row, i]
            for j in range(len(bias)):
                outputs[row, j] += value * weights[i, j]
