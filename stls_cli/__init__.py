"""The `stls` command."""
