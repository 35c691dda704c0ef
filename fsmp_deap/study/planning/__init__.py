"""From a config to a plan: its instances, its methods, and the key of each run."""
