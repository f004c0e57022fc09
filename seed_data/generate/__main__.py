from pathlib import Path

from seed_data.generate.tables import all_tables

for name, text in all_tables().items():
    path = Path(__file__).resolve().parent.parent / name
    path.parent.mkdir(exist_ok=True)
    path.write_text(text, encoding="utf-8", newline="\n")
