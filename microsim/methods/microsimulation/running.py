"""Running a prepared microsimulation: its expected projection, its replications, its tables."""

from dataclasses import asdict
from functools import partial
from pathlib import Path

from microsim.execution.checkpoint import open_checkpoint
from microsim.execution.ledger import Ledger
from microsim.execution.replications import Execution, run_replications
from microsim.execution.resuming import Identity
from microsim.methods.cautions import few_replications, share_warnings
from microsim.methods.horizon import horizon_warnings
from microsim.methods.microsimulation.defaults import default_warnings
from microsim.methods.microsimulation.facts import facts_of
from microsim.methods.microsimulation.preparing import PreparedMicrosimulation
from microsim.methods.microsimulation.tables import make_tables
from microsim.methods.result_tables import ResultTables
from microsim.results.precision import Target
from microsim.results.storage.manifest import CHECKPOINT, HISTORIES, PRODUCT, read_manifest
from microsim.simulation.histories import write_histories
from microsim.study.fingerprint import fingerprint, is_recorded_in

#: In version 0.1, these built-in studies had `uncertainty = "parameters"`. Its runs of them can
#: still be extended by the same command, which works their replications out again.
_DREW_NO_MORTALITY = ("france-apa", "france-gali")


def _identity(prepared: PreparedMicrosimulation, execution: Execution) -> Identity:
    """How to tell whether saved replications are this study's, and so may be resumed."""
    spec = prepared.job.spec
    readings = [asdict(reading) for reading in prepared.study.readings]

    def is_in_manifest_beside(checkpoint: Path) -> bool | None:
        """None if there is no manifest, as for the checkpoint of a run that never finished."""
        if checkpoint.name != CHECKPOINT:
            return None
        manifest = read_manifest(checkpoint.parent)
        return None if manifest is None else is_recorded_in(manifest, spec, readings)

    former = None
    if prepared.study.file.name in _DREW_NO_MORTALITY and _may_resume_version_0_1(execution):
        simulation = spec.simulation.model_copy(update={"uncertainty": "parameters"})
        former = fingerprint(spec.model_copy(update={"simulation": simulation}), readings)
    return Identity(fingerprint(spec, readings), is_in_manifest_beside, former)


def _may_resume_version_0_1(execution: Execution) -> bool:
    """A run that never finished has no manifest to tell its version."""
    if execution.resume is None:
        return False
    manifest = read_manifest(execution.resume.parent)
    return manifest is None or manifest.get("versions", {}).get(PRODUCT, "").startswith("0.1.")


def _write_checkpoint(identity: Identity, ledger: Ledger, path: Path) -> None:
    with open_checkpoint(path, identity.fingerprint) as checkpoint:
        checkpoint.write(ledger)


def run(prepared: PreparedMicrosimulation, execution: Execution) -> ResultTables:
    job = prepared.job
    simulation = job.spec.simulation
    identity = _identity(prepared, execution)
    expected = job.expected(job.projections)
    target = None
    if simulation.precision:
        target = Target(simulation.precision, prepared.tabulator, expected)
    ledger = run_replications(job, identity, expected, target, execution)

    tables = make_tables(prepared, expected, ledger, execution.workers)
    warnings = []
    if target and not target.met:
        warnings.append(
            f"after {len(ledger):,} replications the standard error is {target.se:.3g}, short of "
            f"{target.wanted:.3g}. Raise simulation.precision.at_most, or simulate more persons"
        )
    warnings += horizon_warnings(job.spec, expected, "To count it, set study.follow_up = true")
    warnings += default_warnings(job)
    warnings += share_warnings(tables)
    warnings += few_replications(len(ledger))

    result_tables = ResultTables(tables, warnings, facts_of(prepared, len(ledger)))
    if ledger.kept:
        result_tables.attachments[CHECKPOINT] = partial(_write_checkpoint, identity, ledger)
    if simulation.histories:
        result_tables.attachments[HISTORIES] = partial(write_histories, job)
    return result_tables
