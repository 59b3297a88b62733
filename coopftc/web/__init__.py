"""The dashboard, the report, and what they share. See docs/guides/dashboard.md."""
