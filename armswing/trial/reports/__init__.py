"""What a study concludes: cohort figures, endpoints, statistics and exports."""
