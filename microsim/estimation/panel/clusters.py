"""The sampling error of sums over persons, who may have been drawn in clusters within strata."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.special import stdtrit

from microsim.axes import ALL
from microsim.errors import listed
from microsim.estimation.panel.persons import Persons
from microsim.readers.reading import Reading
from microsim_kernels.arrays import Floats, Integers


@dataclass(frozen=True, eq=False)
class Clusters:
    #: `[person]`: each person's cluster, by the person's `number`.
    of_person: Integers
    #: `[cluster]`: each cluster's stratum.
    strata: Integers
    #: `[stratum]`: each stratum's number of clusters.
    sizes: Integers
    #: Whether the survey's design was given; otherwise each person is a cluster.
    designed: bool

    def among(self, numbers: pd.Series) -> "Clusters":
        """For the persons with these numbers. A design keeps all its clusters, even empty ones."""
        return self if self.designed else replace(self, sizes=np.array([numbers.nunique()]))

    @property
    def margin(self) -> float:
        """The standard errors on each side of a 95% interval, from Student's t."""
        degrees_of_freedom = max((self.sizes - 1).sum(), 1)
        return float(stdtrit(degrees_of_freedom, 0.975))

    def covariance(self, first: Any, second: Any) -> Floats:
        """`[a, b]`: that of the column sums of `first[cluster, a]` and `second[cluster, b]`.

        Either may be dense or sparse. Each stratum of n clusters adds n / (n - 1) times the sum of
        the products of its clusters' deviations from their mean. Without a design, that mean is
        taken to be 0, as it is for the scores of a fit.
        """
        factors = self.sizes / np.maximum(self.sizes - 1, 1)
        products = first.T @ (sparse.diags_array(factors[self.strata]) @ second)
        if self.designed:
            # A stratum's only cluster is measured against the overall mean, which is 0.
            scales = np.where(self.sizes > 1, np.sqrt(factors / self.sizes), 0.0)
            clusters = np.arange(len(self.strata))
            sum_by_stratum = sparse.csr_array((scales[self.strata], (self.strata, clusters)))
            products = products - (sum_by_stratum @ first).T @ (sum_by_stratum @ second)
        covariance: Floats = products.toarray() if sparse.issparse(products) else products
        return covariance


def independent(count: int) -> Clusters:
    """For persons who were each drawn alone."""
    return Clusters(
        of_person=np.arange(count),
        strata=np.zeros(count, np.int64),
        sizes=np.array([count]),
        designed=False,
    )


def clusters_of(rows: pd.DataFrame, persons: Persons, reading: Reading) -> Clusters:
    """From rows with each person's `number`, and any `strata` and `psu`."""
    count = rows["number"].max() + 1
    if "strata" not in rows and "psu" not in rows:
        return independent(count)
    people = rows.drop_duplicates("number")
    if "strata" not in people:
        people = people.assign(strata=ALL)
    if "psu" not in people:
        people = people.assign(psu=people["number"])
    # Surveys often number their clusters afresh in each stratum.
    cluster = people.groupby(["strata", "psu"], sort=False).ngroup()
    of_person = np.zeros(count, np.int64)
    of_person[people["number"]] = cluster
    strata, stratum_names = pd.factorize(people["strata"][~cluster.duplicated()])
    sizes = np.bincount(strata)

    if sizes.max() < 2:
        raise persons.table.error(
            "has only one cluster in each stratum, which says nothing of sampling error. Check "
            "--strata and --psu"
        )
    if (sizes == 1).any():
        reading.warn(
            f"has strata with one cluster ({listed(stratum_names[sizes == 1], 5)}), which may "
            "overstate the errors. Merge each with a neighbour"
        )
    reading.note(f"allowed for {len(strata):,} clusters in {len(sizes):,} strata in the errors")
    return Clusters(of_person, strata, sizes, designed=True)
