"""The science: arrays in, arrays out. Nothing here knows a server, a database or a clock."""
