"""How a deployment is doing: its history by the minute, its checks and its metrics."""
