"""The command line. Each command builds a graph and runs it."""
