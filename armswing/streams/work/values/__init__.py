"""From stored blocks to the values of days, weeks and pairs of wrists."""
