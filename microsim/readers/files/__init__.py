"""From the bytes of a file to sheets of cells, with no thought yet of what the cells mean.

`opening` is the way in. It has `archives` unpack any zip or gzip file, and then, by its kind, hands
each file to one of these:

- `decoding` turns bytes into text, and `text` splits that into cells.
- `workbooks` loads spreadsheets, once `extents` (xlsx, xlsb, ods) or `xls` has measured them.
- `typed` takes DataFrames, Parquet and Stata.

Each gives the `Sheet` of `sheet`. `guards` reads a file's bytes, within their limit, and has the
refusals that the others share.
"""
