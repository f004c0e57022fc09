"""Speed, memory and simulation studies: python -m benchmarks [NAME...]"""
