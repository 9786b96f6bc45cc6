"""The parts put together into running services."""
