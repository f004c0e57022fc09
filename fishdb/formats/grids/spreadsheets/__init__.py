"""What a sheet holds besides plain values, and how that bears on its cells."""
