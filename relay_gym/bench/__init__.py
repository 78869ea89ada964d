"""Speed and memory, measured through the public interfaces against references in the same run."""

from relay_gym.bench.observing import observations
from relay_gym.bench.planning import planning
from relay_gym.bench.processes import footprint, start_up, training
from relay_gym.bench.radio import radio
from relay_gym.bench.scoring import evaluation, ppo_share
from relay_gym.bench.stepping import batch, features, network, pilot, rendering, scaling, single
from relay_gym.bench.timing import Figure as Figure
from relay_gym.bench.worlds import maps, metrics, perspective, town

PARTS = {
    part.__name__: part
    for part in (
        *(single, batch, features, network, pilot, scaling, footprint, start_up, evaluation),
        *(town, metrics, observations, planning, radio, maps, rendering, perspective),
        *(training, ppo_share),
    )
}
