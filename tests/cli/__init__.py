"""The command line: its options, its messages and its exit status."""
