"""Where a microsimulation's tables are read, between the checks of its size."""

from microsim.keys.specs.microsimulation import MicrosimulationSpec
from microsim.methods.needs import check_before_reading
from microsim.simulation.job import Job
from microsim.study.study import Study


def read_job(study: Study) -> Job:
    """Read a microsimulation's tables into a job, unless it is too large for that."""
    spec = study.spec
    assert isinstance(spec, MicrosimulationSpec)
    with study.naming():
        # The moves are not known until the tables are read, but each state has one: staying.
        spec.check_size(len(spec.study.states))
    check_before_reading(study)
    # Asking for the model is what reads every table.
    job = Job(study.model, spec)
    with study.naming():
        spec.check_size(len(job.model.transitions.pattern.origins))
    if job.draws_parameters and not job.drawn and not job.model.template:
        raise study.error(
            'uncertainty = "parameters" finds nothing to draw. Give '
            "inputs.transition_errors, which `microsim estimate` writes, a distribution "
            'for any assumption, or prevalence_trend = "fitted". For future mortality, '
            'set uncertainty = "all"'
        )
    return job
