"""From values and events, in a study or in files, to slopes and to the size of a trial."""
