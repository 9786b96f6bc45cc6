"""The study team's HTTP interface. Routes are thin: `armswing.registry.staff.access` decides."""
