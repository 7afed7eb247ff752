"""The tests, in the folders of the code that they test.

`together` has those of features that meet, and `package` those of the installation and the manual.
What several files need is in `helpers`. `cases` holds input files, and `saved` released results.
"""
