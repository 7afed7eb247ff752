"""Running a prepared microsimulation: its expected projection, its replications, its tables."""

from dataclasses import asdict
from functools import partial
from pathlib import Path

from microsim.execution.checkpoint import open_checkpoint
from microsim.execution.ledger import Ledger
from microsim.execution.replications import Execution, run_replications
from microsim.execution.resuming import Identity
from microsim.methods.cautions import few_replications, share_warnings
from microsim.methods.microsimulation.facts import facts_of
from microsim.methods.microsimulation.preparing import PreparedMicrosimulation
from microsim.methods.microsimulation.tables import make_tables
from microsim.methods.result_tables import ResultTables
from microsim.results.precision import Target
from microsim.results.storage.manifest import CHECKPOINT, HISTORIES, read_manifest
from microsim.simulation.histories import write_histories
from microsim.study.fingerprint import fingerprint, is_recorded_in


def _identity(prepared: PreparedMicrosimulation) -> Identity:
    """How to tell whether saved replications are this study's, and so may be resumed."""
    spec = prepared.job.spec
    readings = [asdict(reading) for reading in prepared.study.readings]

    def is_in_manifest_beside(checkpoint: Path) -> bool | None:
        """None if there is no manifest, as for the checkpoint of a run that never finished."""
        if checkpoint.name != CHECKPOINT:
            return None
        manifest = read_manifest(checkpoint.parent)
        return None if manifest is None else is_recorded_in(manifest, spec, readings)

    return Identity(fingerprint(spec, readings), is_in_manifest_beside)


def _write_checkpoint(identity: Identity, ledger: Ledger, path: Path) -> None:
    with open_checkpoint(path, identity.fingerprint) as checkpoint:
        checkpoint.write(ledger)


def run(prepared: PreparedMicrosimulation, execution: Execution) -> ResultTables:
    job = prepared.job
    simulation = job.spec.simulation
    identity = _identity(prepared)
    expected = job.expected(job.projections)
    target = None
    if simulation.precision:
        target = Target(simulation.precision, prepared.tabulator, expected)
    ledger = run_replications(job, identity, expected, target, execution)

    tables = make_tables(prepared, expected, ledger)
    warnings = []
    if target and not target.met:
        warnings.append(
            f"after {len(ledger):,} replications the standard error is {target.se:.3g}, short of "
            f"{target.wanted:.3g}. Raise simulation.precision.at_most, or simulate more persons"
        )
    warnings += share_warnings(tables)
    warnings += few_replications(len(ledger))

    result_tables = ResultTables(tables, warnings, facts_of(prepared, len(ledger)))
    if ledger.kept:
        result_tables.attachments[CHECKPOINT] = partial(_write_checkpoint, identity, ledger)
    if simulation.histories:
        result_tables.attachments[HISTORIES] = partial(write_histories, job)
    return result_tables
