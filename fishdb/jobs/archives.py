"""Makes an archive, and checks a copy of one."""

from contextlib import closing

from fishdb.errors import DatabaseError
from fishdb.store.engine import migrate
from fishdb.store.engine.database import Database
from fishdb.store.engine.location import Location


def create(database: Database, seed: bool) -> None:
    """Make an archive where there is none: empty, or with the demo's data."""
    with migrate.creating(database) as connection:
        if seed:
            from fishdb.jobs.demo import building
            from fishdb.jobs.plans import carrying_out

            carrying_out.load_data(connection, database.author, building.seed_plan())


def faults_at(location: Location) -> list[str]:
    """What is damaged in an archive, in words."""
    from fishdb.store.integrity.faults import faults

    try:
        with closing(Database(location)) as database, database.reading() as connection:
            return [f"{each.subject}: {each.message}" for each in faults(connection)]
    except DatabaseError as error:
        return [str(error)]
