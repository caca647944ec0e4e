"""Turns files, frames and dates into a checked sample."""
