"""The methods that SR is compared with, a file each."""
