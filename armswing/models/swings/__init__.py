"""From the gyroscope to an angle and its turning points."""
