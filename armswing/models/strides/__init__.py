"""What the range of motion of a stride stands on: the steps, and the arm's angle between them."""
