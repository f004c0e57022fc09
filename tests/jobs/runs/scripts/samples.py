"""Scripts that start quickly, as they import only the standard library."""

from pathlib import Path

CATCH = "year,1,2,3+\n2001,6,4,1\n2002,12,8,2\n2003,18,12,3\n2004,24,16,4\n2005,30,20,5\n"
NEXT_YEAR = "year,1,2,3+\n2006,20,10,5\n"
INPUTS = {"catch": "catch-at-age:default"}
ONE_VALUE = "open('results.csv', 'w').write('quantity,value\\nx,1\\n')\n"
SHARES = """import csv, json
factor = json.load(open('parameters.json')).get('factor', 1)
caught = {}
for row in csv.DictReader(open('inputs/catch.csv')):
    caught[row['year']] = caught.get(row['year'], 0) + float(row['number'])
lines = [f'{year},{factor * n / sum(caught.values())}' for year, n in caught.items()]
open('results.csv', 'w').write('\\n'.join(['year,ssb', *lines]))
"""
"""Its `ssb` is each year's share of all the catch, times a factor."""


def run_script(archive, text, name="model.py", sweep=None, **options):
    """Gives a run that failed too, and with `sweep` a list."""
    Path(name).write_text(text, "utf-8")
    options = {"stock": "cod", "inputs": INPUTS} | options
    runs = archive.sweep("script", sweep or {}, script=name, **options)
    return runs if sweep else runs[0]


def kept_files(archive, run):
    folder = Path(f"kept-{run.run_id}")
    archive.export("file", folder, run=run.run_id)
    return {path.name: path.read_text("utf-8") for path in folder.iterdir()}
