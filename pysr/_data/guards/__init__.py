"""Refuse, or warn of, data that would give a misleading answer."""
