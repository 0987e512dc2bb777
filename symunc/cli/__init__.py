"""The symunc command."""
