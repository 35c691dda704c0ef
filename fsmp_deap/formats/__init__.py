"""Files to instances and schedules, and back."""
