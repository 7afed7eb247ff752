"""What a cluster's worker runs, once it is known to have this release."""

import pickle
from functools import lru_cache

from microsim.simulation.job import Job
from microsim.simulation.result_arrays import Batch


@lru_cache(maxsize=1)
def _unpacked(packed_job: bytes) -> Job:
    """The same job serves every replication, so what it works out is worked out once."""
    job: Job = pickle.loads(packed_job)
    return job


def replicate(packed_job: bytes, numbers: range) -> Batch:
    return _unpacked(packed_job).replicate_all(numbers)
