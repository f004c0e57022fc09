"""Another program's output in, estimates out."""
