"""Helpers for the fault tests: processes, injected faults, the workload and its checker."""
