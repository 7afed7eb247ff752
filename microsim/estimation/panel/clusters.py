"""The sampling error of sums over persons, who may have been drawn in clusters within strata."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.special import stdtrit

from microsim.errors import listed
from microsim.estimation.panel.persons import Persons
from microsim.readers.reading import Reading
from microsim_kernels.arrays import Floats, Integers


@dataclass(frozen=True, eq=False)
class Clusters:
    #: Each person's cluster, by their number.
    of_person: Integers
    #: Each cluster's stratum, and each stratum's number of clusters.
    strata: Integers
    sizes: Integers
    #: Whether the survey's design was given; otherwise each person is a cluster.
    designed: bool

    def among(self, numbers: pd.Series) -> "Clusters":
        """For a part of the persons. A design keeps all its clusters, even those with none."""
        return self if self.designed else replace(self, sizes=np.array([numbers.nunique()]))

    @property
    def margin(self) -> float:
        """The standard errors on each side of a 95% interval, from Student's t."""
        return float(stdtrit(max((self.sizes - 1).sum(), 1), 0.975))

    def covariance(self, first: Any, second: Any) -> Floats:
        """Of the column sums of two matrices, dense or sparse, that have a row for each cluster."""
        factors = self.sizes / np.maximum(self.sizes - 1, 1)
        products = first.T @ (sparse.diags_array(factors[self.strata]) @ second)
        if self.designed:
            # A stratum's only cluster is measured against the overall mean, which is 0.
            scales = np.sqrt(factors / self.sizes) * (self.sizes > 1)
            places = self.strata, np.arange(len(self.strata))
            sums = sparse.csr_array((scales[self.strata], places))
            products = products - (sums @ first).T @ (sums @ second)
        covariance: Floats = products.toarray() if sparse.issparse(products) else products
        return covariance


def independent(count: int) -> Clusters:
    return Clusters(np.arange(count), np.zeros(count, np.int64), np.array([count]), False)


def clusters_of(rows: pd.DataFrame, persons: Persons, reading: Reading) -> Clusters:
    """From rows with each person's `number`, and any `strata` and `psu`."""
    count = rows["number"].max() + 1
    if "strata" not in rows and "psu" not in rows:
        return independent(count)
    people = rows.drop_duplicates("number")
    people = people.assign(strata=people.get("strata", ""), psu=people.get("psu", people["number"]))
    # Surveys often number their clusters afresh in each stratum.
    cluster = people.groupby(["strata", "psu"], sort=False).ngroup()
    strata, names = pd.factorize(people["strata"][~cluster.duplicated()])
    sizes, of_person = np.bincount(strata), np.zeros(count, np.int64)
    of_person[people["number"]] = cluster
    if sizes.max() < 2:
        raise persons.table.error(
            "has only one cluster in each stratum, which says nothing of sampling error. Check "
            "--strata and --psu"
        )
    if (sizes == 1).any():
        reading.warn(
            f"has strata with one cluster ({listed(names[sizes == 1], 5)}), which may overstate "
            "the errors. Merge each with a neighbour"
        )
    reading.note(f"allowed for {len(strata):,} clusters in {len(sizes):,} strata in the errors")
    return Clusters(of_person, strata, sizes, True)
