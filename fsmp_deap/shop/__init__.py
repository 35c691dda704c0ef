"""The shop, its schedules, and what a schedule is worth."""
