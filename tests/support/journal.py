"""The types of journal entry that follow from a run itself, so that a replay must write the same."""

STORY = ("alarm", "alarm_cleared", "link_dropped", "link_restored", "down", "up", "isolated", "reconnected")
