"""Work orders and their asset register, as a maintenance system exports them."""
