"""What pysr says to its user: errors, warnings, checks of options, and code in the caller's language."""
