"""Term tables and worked steps."""
