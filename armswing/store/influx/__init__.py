"""InfluxDB, as a projection of the SQL store that can be rebuilt."""
