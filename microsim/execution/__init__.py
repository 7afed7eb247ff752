"""Running a job's replications: where, how many at a time, and how they survive an interruption.

1. `memory` refuses a study that would not fit, and says how many workers would.
2. `replications` leads the run, through the files below.
3. `resuming` checks the replications that an earlier run saved, and `amount_order` lines their
   amounts up with the study's.
4. `executors` runs the rest in threads. Or `cluster` sends them to Dask, where `cluster_worker`
   runs them.
5. `ledger` keeps each as it finishes, and `checkpoint` writes the ledger to disk.
"""
