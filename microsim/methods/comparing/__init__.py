"""Why two studies differ: in the number of disabled people, and in the amounts that both have.

1. `mixing.py` takes each study apart, and puts a study together from the parts of both.
2. `differences.py` projects every such mixture, and shares the difference among the parts.
"""
