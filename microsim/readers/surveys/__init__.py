"""Tables with a row for each person or interview, whose columns the user names.

`microdata` is the way in. It first offers a file to `statistical_files` (SPSS, SAS and R) and then
to `imach` (the layout of that program), and opens any other as an ordinary table. It then gives
each column as labels, numbers, ages or dates.
"""
