"""Helpers for pin.py and the release tests."""
