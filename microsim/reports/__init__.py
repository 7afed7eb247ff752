"""What a report says, and how it is drawn. It works from result tables and their manifest alone.

1. `pages/` turns each kind of results into a `Page` of sentences, tables and `Chart`s. Those two
   are declared in `page`. Pages find their rows with `selecting`, and write them with `numbers`.
2. `drawing` makes a Matplotlib figure of a chart, from the `marks` of its kind and the `fonts`
   that its words need. `chart_tables` gives the same chart as a table.
3. `html` puts all that into report.html, through the templates.
"""
