"""The stages as Faust agents between Kafka topics."""
