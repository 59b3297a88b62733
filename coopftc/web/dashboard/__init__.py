"""The live dashboard: a process of its own beside the coordinator. See docs/guides/dashboard.md."""
