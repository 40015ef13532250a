"""The command line: argument handling only, one file for each group of commands."""
