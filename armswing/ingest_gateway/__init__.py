"""HTTP intake: who is sending, whether it is well formed, and the hand-off."""
