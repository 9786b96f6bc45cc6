"""How a process is doing: its health checks and its metrics."""
