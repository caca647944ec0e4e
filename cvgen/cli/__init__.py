"""The command line: arguments, users' files, progress and printing."""
