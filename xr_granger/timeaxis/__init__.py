"""Everything that knows about time: axes, units, durations, alignment and windows."""
