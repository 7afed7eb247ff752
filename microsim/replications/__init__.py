"""Each paper's results beside this model's, as scripts on the public interface.

There is one for each paper: `france`, `belgium` and `spain`. Its `replicate()` returns a dict, made
of the two kinds of record in `counterparts`:

- `values`: a `Value` for each number that the paper prints.
- `figures`: for each title, a `Figure`.
- `caveats`, and any further `tables`.
"""
