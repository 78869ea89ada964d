import json

import numpy as np
import pytest

EPISODE = """
import json, sys, warnings
warnings.simplefilter("error")
{before}
import gymnasium as gym, relay_gym
env = gym.make("RelayFoVEvader-v0", opponent="tuned", shield=True, delay=0.25)
env.reset(seed=1)
agents = [env.step([-1, 0.5] * 3)[0].tolist() for _ in range(8)][-1]
envs = gym.make_vec("RelayFoV-v0", 2, behaviour=["mixed", "pincer", "weave"], duration=3)
envs.reset(seed=1)
relay = [envs.step([[1, 0]] * 2)[0][1].tolist() for _ in range(50)][-1]
assert not {{"torch", "pygame", "matplotlib"}} & set(sys.modules)
print(json.dumps(agents + relay))
"""

# Root can write anywhere, so the refusal that Numba meets on a read-only system is staged.
NOWHERE_TO_CACHE = """
import numba.core.caching
def refuse(self): raise PermissionError("read-only")
numba.core.caching._CacheLocator.ensure_cache_path = refuse
"""


@pytest.mark.parametrize(
    ("before", "variables"),
    [("", {"NUMBA_DISABLE_JIT": "1"}), (NOWHERE_TO_CACHE, {})],
    ids=["no jit", "no cache"],
)
def test_the_same_episode_however_it_is_compiled(python, before, variables):
    expected = json.loads(python(EPISODE.format(before="")).stdout)
    found = json.loads(python(EPISODE.format(before=before), **variables).stdout)
    np.testing.assert_allclose(found, expected, atol=1e-4)
