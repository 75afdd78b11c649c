"""What the fault tests share: the processes, the faults, the workload and its checker."""
