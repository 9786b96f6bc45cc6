"""From raw samples to a clean signal: clock, repeats, damage, resampling and gravity."""
