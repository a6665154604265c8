"""Plain torch modules. Signals are `[batch, channel, time]` in SI units."""
