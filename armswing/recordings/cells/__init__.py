"""One cell or column name at a time: numbers, dates, zones and what a name says."""
