"""Results on disk: a folder that appears whole or not at all, and costs nobody their work.

Saving, in order:

1. `destination` refuses a folder that is neither free nor an earlier result.
2. `folder` stages a hidden folder, and leads the steps that follow.
3. `saved_files` writes each table into it, as Parquet or, through `table_files`, as CSV.
   `workbook` writes Excel.
4. `manifest` records each file's size and hash.
5. `earlier_results` works out what the new files would displace, and what must be kept of that.
6. `replacing` puts the staged folder in place, and finishes a write that was killed.

`loading` opens a folder again, while `saved_files` holds each file against the manifest.
`partial_runs` looks after the checkpoints of unfinished runs. Beneath them all, `places` says where
`DIR.previous` and `DIR.partial` go, and `file_system` has the locks, links and permissions.
"""
