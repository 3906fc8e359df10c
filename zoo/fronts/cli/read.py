"""The work of `zoo read`."""

from contextlib import suppress

from zoo.analysis.choice import ModelChoice, bundled_name
from zoo.errors import DataError
from zoo.fronts.cli import terminal
from zoo.fronts.cli.flags import Given
from zoo.observations.data import LifeData
from zoo.presentation import as_read, sentences, wording
from zoo.reader.options import Options
from zoo.reader.profiles import with_profiles_read
from zoo.reader.sources import Source


def run(given: Given) -> None:
    keywords, source, as_json = (
        given.keywords("reading", "subset", "test"),
        given.source,
        given["json"],
    )
    if not bundled_name(source):
        source = Source(source)
        # If there is no table, the reading below says why, and what to do.
        with suppress(DataError):
            table = source.table(Options.of(with_profiles_read(keywords)))
            if not as_json:
                terminal.say(f"The first cells, of {table.row_count:,} rows", "bold")
                terminal.table(**vars(as_read.cells(table)))
    with terminal.collected_warnings() as cautions:
        data = ModelChoice.of(source, keywords).data
        if as_json:
            notes = {"reading": list(map(wording.plain, data.notes)), "warnings": cautions}
            return terminal.as_json(as_read.as_object(data) | notes)
        terminal.describe(sentences.of_data(data), False)
        terminal.table(**vars(as_read.summary(data)))
        for line in as_read.strips(data) if isinstance(data, LifeData) else ():
            terminal.say(line)
    return None
