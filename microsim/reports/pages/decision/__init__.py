"""What a run's page says of a decision.

`appraised` reads the appraisal for the others. `verdicts` has its sentences, and `value_for_money`
its table and figures. `drivers` says what the answer depends on, with or without an appraisal.
"""
