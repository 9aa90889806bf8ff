"""The public functions that serve every kind of task, and campaigns too."""
