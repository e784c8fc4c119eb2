"""The methods that SR is compared with."""
