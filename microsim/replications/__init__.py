"""Each paper's results beside this model's. Every module is a script on the public interface.

A script's `replicate()` returns a dict with these entries:

- `values`: rows of (source, item, the published value as printed, ours, role). The role is
  `result`, `input`, or `illustrative` for a result that rests on assumed inputs.
- `figures`: for each title, (kind, label of the vertical axis, a table with a column a series).
- `caveats`, and any further `tables`.
"""
