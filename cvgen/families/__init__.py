"""The statistics, a folder for each family, and their registry."""
