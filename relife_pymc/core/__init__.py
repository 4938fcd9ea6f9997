"""What every layer shares: checks of arguments, display, and the interfaces of data."""
