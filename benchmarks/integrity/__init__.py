"""A campaign that looks for poses which are wrong and stated with confidence."""
