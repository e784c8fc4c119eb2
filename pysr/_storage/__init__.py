"""The saved rule: what is stored, how it is written, and how older files are brought up to date."""
