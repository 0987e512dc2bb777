"""Whether a quantity has moments: poles, the edges of domains and heavy tails, and also jumps and kinks."""

from symunc.methods.existence.hazards import Hazard
from symunc.methods.existence.verdict import Survey, Verdict, assess

__all__ = ["Hazard", "Survey", "Verdict", "assess"]
