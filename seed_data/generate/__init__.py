"""Writes the tables of the simulated stocks: python -m seed_data.generate"""
