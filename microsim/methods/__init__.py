"""Each way of answering: from a study or a table to result tables."""

from microsim.methods import microsimulation

#: By `study.method`. Each has `prepare(study)`, which reads and checks, and `answer(study, how)`.
METHODS = {"microsimulation": microsimulation}
