"""From samples to daily values: blocks, stages and days, and the two ways to run them."""
