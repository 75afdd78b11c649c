"""Helpers for the tests of the Python clients."""
