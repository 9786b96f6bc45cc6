"""How fast a value changes over years, and how many people it takes to see a drug slow it."""
