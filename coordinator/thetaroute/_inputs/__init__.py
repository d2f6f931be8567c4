"""Points and pairs from files, generators and Python values."""
