"""Sample and tally a few trajectories, only so that those kernels are in the cache. Another process runs this."""

import numpy as np

from iondrift.compute.threads import Workers
from iondrift.scattering.outline import outline_of, run_trajectories
from iondrift.scattering.scatterer import Request

if __name__ == "__main__":
    request = Request(range(1), np.ones(1, dtype=np.int64), np.uint64(0), 0)
    run_trajectories(
        outline_of(np.eye(3)), np.ones((1, 4)), request, Workers(1), lambda queue, trajectories: trajectories.fill(0)
    )
