"""The model worked out slowly and plainly, with nothing from the package, to hold it against."""
