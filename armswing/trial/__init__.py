"""Running a trial on the stream: doses, responses, alerts, cohort figures, exports and erasure."""
