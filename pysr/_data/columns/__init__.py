"""Read one column of the user's data, as numbers or as labels."""
