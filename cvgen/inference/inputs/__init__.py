"""The input layer: whatever a user brings becomes one checked `Sample`."""
