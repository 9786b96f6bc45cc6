"""The dose response, and the rule that finds changes in it and in overall arm swing."""
