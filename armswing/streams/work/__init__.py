"""What is due, who has it and where its result goes: intake, leases, tasks and jobs."""
