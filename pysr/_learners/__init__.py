"""Ways to learn a rule from arrays, a file each."""
