"""The exponentials that vectorise, against the maths library's."""

import numba
import numpy as np

from relay_gym.core.model.series import rotation, settled


def test_a_lag_settles_as_the_exponential_says():
    compiled = numba.njit(lambda seconds, lag: settled(seconds, lag))
    for seconds in np.geomspace(1e-12, 1e3, 300):
        np.testing.assert_allclose(compiled(seconds, 0.4), -np.expm1(-seconds / 0.4), rtol=2e-15)
    assert (compiled(0.1, 0.0), compiled(0.0, 0.0)) == (1, 0)


def test_a_rotation_is_its_cosine_and_sine():
    compiled, angles = numba.njit(lambda angle: rotation(angle)), np.linspace(-40, 40, 1001)
    assert np.abs([compiled(angle) for angle in angles] - np.exp(1j * angles)).max() < 1e-14
