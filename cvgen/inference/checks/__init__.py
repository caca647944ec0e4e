"""Whether a test's answer can be trusted on the user's series."""
