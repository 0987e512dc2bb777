"""Units: checked through the equations, then converted away before any method starts."""
