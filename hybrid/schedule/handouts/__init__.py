"""What the shift is handed: blend tickets, each day's actions, and where the plan is tight."""
