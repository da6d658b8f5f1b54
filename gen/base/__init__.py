"""What every layer needs: errors, limits, progress, whole-file writes and child processes."""
