"""What a deployment remembers: the SQL store, the raw archive and their view in InfluxDB."""
