"""What a sweep consists of: its varied keys, its numbered cases and their outcomes."""
