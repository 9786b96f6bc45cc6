"""The study team's HTTP interface. Routes are thin: `armswing.study.access` decides."""
