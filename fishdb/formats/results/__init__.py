"""Another program's output in, estimates out. `result_files.read_results` is the way in."""
