"""One module for each subcommand. Each has a function named ``command``."""
